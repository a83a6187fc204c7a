//! Patterns for names.

/// Whether a name fits a pattern in which `*` stands for any letters, and `?` for one.
pub fn fits_wildcards(pattern: &str, name: &str) -> bool {
    let (mut pattern, mut name, mut last_star) = (pattern.chars(), name.chars(), None);
    loop {
        let rest = name.clone();
        match (pattern.next(), name.next()) {
            (None, None) => return true,
            (Some('*'), _) => (last_star, name) = (Some((pattern.clone(), rest.clone())), rest),
            (Some(wanted), Some(letter)) if wanted == letter || wanted == '?' => {}
            _ => {
                // The last star takes one more letter.
                let Some((after, rest)) = &mut last_star else { return false };
                let Some(_) = rest.next() else { return false };
                (pattern, name) = (after.clone(), rest.clone());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn stars_and_question_marks_stand_for_letters() {
        let fits = |pattern: &str| super::fits_wildcards(pattern, "OP_12");
        assert!(["OP_12", "*", "OP*", "*P*2", "OP_1?", "OP_12*"].into_iter().all(fits));
        assert!(!["OP_1", "", "P*", "OP_12?", "*3"].into_iter().any(fits));
    }
}
