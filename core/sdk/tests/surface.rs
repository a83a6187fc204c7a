//! What the author of a new plugin has to read.

#[test]
fn physics_shows_at_most_fifteen_methods() {
    let source = include_str!("../src/physics/model.rs");
    let body = source.split_once("pub trait Physics").unwrap().1.split_once("\n}\n").unwrap().0;
    let (shown, hidden) = body.split_once("superseded! {").unwrap();
    let methods = |text: &str| text.lines().filter(|line| line.trim_start().starts_with("fn ")).count();
    assert_eq!((methods(shown), methods(hidden)), (15, 21));
    assert!(source.contains("#[doc(hidden)]\n        #[deprecated"), "the macro must hide what it is given");
}
