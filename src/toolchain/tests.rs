use super::*;

#[test]
fn names_are_unique() {
    for tool in Tool::all() {
        assert!(std::ptr::eq(Tool::named(&tool.name).unwrap(), tool), "{}", tool.name);
    }
}
