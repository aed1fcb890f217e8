//! Options other than features: known, set once, and alive in the file's edition.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Checker;
use crate::features::table::{OPTIONS, cpp_string_type};
use crate::features::{LegacyOption, Spelling, declared_lifetime};
use crate::schema::{FileId, Imports, Scope};
use crate::syntax::{Constant, Document, Edition, ElementId, Kind, Literal, NamePart, OptionNode};
use crate::words::{closest, join};

impl Checker<'_> {
    pub(super) fn options(&mut self, imports: &dyn Imports) {
        let (links, edition) = (&self.model.links, self.model.edition());
        let mut definers: FxHashMap<FileId, Option<Definer>> = FxHashMap::default();
        for (id, element) in self.model.outline.iter() {
            let mut seen: Vec<&str> = Vec::new();
            for option in &element.options {
                let first = &option.name[0];
                if !first.is_extension {
                    self.standard_option(id, option, &mut seen);
                    continue;
                }
                match links.scope.find_option(links.option_scope(id), &first.text) {
                    None if links.scope.is_complete() => {
                        let message = format!("the option `({})` is not defined", first.text);
                        self.report(option.name_span, message, "import the file that defines it, or correct the name");
                    }
                    Some(target) if target.file.has_lifetimes => {
                        let definer = definers.entry(target.file.id).or_insert_with(|| {
                            let scope = Scope::new(Arc::clone(target.file), imports);
                            Some(Definer { document: imports.document(target.file.id)?, scope, edition })
                        });
                        let name = target.full_name();
                        if definer
                            .as_ref()
                            .is_some_and(|it| !it.allows_extension(&name, &option.name[1..], &option.value))
                        {
                            let message =
                                format!("`feature_support` rules out this use of `({name})` in {}", edition.title());
                            self.report(
                                option.item.span,
                                message,
                                "remove the option, or use an edition that supports it",
                            );
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    fn standard_option<'a>(&mut self, id: ElementId, option: &'a OptionNode, seen: &mut Vec<&'a str>) {
        let (kind, edition, name) = (self.model.outline[id].kind(), self.model.edition(), option.name[0].text.as_str());
        let candidates = || OPTIONS.iter().filter(|known| known.kind == kind);
        let known = candidates().find(|known| known.name == name);
        let span = option.item.span;
        if known.is_none() && !(kind == Kind::Field && matches!(name, "default" | "json_name")) {
            let nearest = closest(name, candidates().map(|known| known.name));
            let remedy = nearest
                .map_or("a custom option is written in parentheses".to_owned(), |it| format!("did you mean `{it}`?"));
            return self.report(span, format!("unknown {kind} option `{name}`"), remedy);
        }
        let withdrawn = match LegacyOption::of(option) {
            Some(LegacyOption::Packed) => !edition.is_legacy(),
            Some(LegacyOption::JavaStringCheckUtf8) => !edition.is_legacy() && option.value.word() == Some("true"),
            Some(LegacyOption::Ctype) => {
                let has_feature =
                    self.model.setting(id, cpp_string_type::ID).is_some_and(|it| it.spelling == Spelling::Feature);
                if has_feature {
                    self.report(span, "`ctype` cannot be combined with `string_type`", "remove `ctype`");
                }
                edition >= Edition::E2024
            }
            _ => option.is_feature() && edition.is_legacy(),
        };
        if withdrawn || known.is_some_and(|known| !known.lifetime.includes(edition)) {
            return self.report(
                span,
                format!("the option `{name}` does not exist in {}", edition.title()),
                "remove it",
            );
        }
        let earlier = self.model.outline[id].options.iter().take_while(|it| it.item.span != option.item.span);
        if option.is_feature()
            && option.value.word().is_none()
            && earlier.into_iter().any(|it| it.name.len() > option.name.len() && it.name.starts_with(&option.name))
        {
            return self.report(span, "a `features` literal cannot follow a dotted setting", "put the literal first");
        }
        if option.name.len() == 1 && !known.is_some_and(|known| known.repeated) {
            if seen.contains(&name) {
                return self.report(span, format!("the option `{name}` is set twice"), "remove one of the two");
            }
            seen.push(name);
        }
        match known {
            Some(known) if known.text && option.value.text().is_none() => {
                self.report(option.value.span, format!("the option `{name}` takes a string"), "add quotes");
            }
            Some(known)
                if !known.words.is_empty() && !option.value.word().is_some_and(|word| known.words.contains(&word)) =>
            {
                self.report(
                    option.value.span,
                    format!("unknown value for the option `{name}`"),
                    format!("use one of {}", join(known.words)),
                );
            }
            _ => {}
        }
    }
}

/// A file that defines options with `feature_support`.
struct Definer {
    document: Document,
    scope: Scope,
    edition: Edition,
}

impl Definer {
    fn allows_extension(&self, name: &str, path: &[NamePart], value: &Constant) -> bool {
        self.scope.own().symbol(name).is_none_or(|(_, symbol)| self.allows(symbol.element, path, value))
    }

    /// Whether the field or enum value `id`, and all that `path` and `value` name inside it, are
    /// alive. Types from other files are not followed.
    fn allows(&self, id: ElementId, path: &[NamePart], value: &Constant) -> bool {
        let outline = &self.document.outline;
        let Some(element) = outline.elements.get(id.index()) else { return true };
        let inner = element
            .field()
            .and_then(|field| self.scope.find_type(&outline.full_name(outline.scope(id)), field.type_ref.written()));
        let inner = inner.filter(|target| target.file.id == self.scope.own().id).map(|target| target.symbol.element);
        let member = |name: &str, path: &[NamePart], value: &Constant| {
            let found = outline.iter().find(|&(member, it)| it.name == name && Some(outline.scope(member)) == inner);
            found.is_none_or(|(member, _)| self.allows(member, path, value))
        };
        declared_lifetime(element).includes(self.edition)
            && match (path, &value.literal) {
                ([next, rest @ ..], _) => member(&next.text, rest, value),
                (_, Literal::Word(word)) => member(word, &[], value),
                (_, Literal::Message(entries)) => {
                    entries.iter().all(|entry| member(&entry.name[0].text, &[], &entry.value))
                }
                (_, Literal::List(items)) => items.iter().all(|item| self.allows(id, &[], item)),
                (_, Literal::Text(_)) => true,
            }
    }
}
