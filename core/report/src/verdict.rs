//! How far a gradient can be trusted, and what the twin takes for granted.

use graytwin_engine::{Verdict, WeighedAssumption, good_for};
use graytwin_study::text;

use crate::page::Section;

pub fn section(verdict: Verdict, estimated_error: Option<f64>, reasons: &[String]) -> Section {
    let word = verdict.to_string();
    let mut section = Section::new(&word, &format!("Verdict: {word}"), 20);
    let estimate = match estimated_error {
        Some(error) if (1e-3..10.0).contains(&error) => {
            format!("The gradient's estimated error is {:.1}% of its norm.", 100.0 * error)
        }
        Some(error) => format!("The gradient's estimated error is {error:.0e} times its norm."),
        None => "The gradient's error cannot be estimated.".into(),
    };
    let advice = match verdict {
        Verdict::Trusted => String::new(),
        Verdict::Doubtful => {
            format!(
                " {} Test it against the simulator before you rely on it.",
                good_for(estimated_error).unwrap_or_default()
            )
        }
        Verdict::Unusable => " Do not use it.".into(),
    };
    section.paragraph(&(estimate + &advice));
    reasons.iter().for_each(|reason| section.paragraph(reason));
    section
}

/// `None` if there are none.
pub fn assumptions(assumptions: &[WeighedAssumption]) -> Option<Section> {
    let mut section = Section::new("assumptions", "Assumptions", 40);
    section.paragraph("A good fit does not vouch for these. Each counts in the estimated error.");
    for one in assumptions {
        section.heading(&one.what);
        section.paragraph(&format!("{} {} {}", one.effect, text::size_of_assumption(one), one.cure));
    }
    (!assumptions.is_empty()).then_some(section)
}
