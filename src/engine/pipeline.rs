//! One file from end to end: plan, rewrite, compare, validate, judge. Touches no disk and prints nothing.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::engine::change::{Action, KeptPins, Plan};
use crate::engine::consequences::{self, Consequence};
use crate::engine::constructs::{self, Construct};
use crate::engine::diagnostic::{Code, Diagnostic, unless};
use crate::engine::equivalence::{self, Difference};
use crate::engine::features::{self, FeatureCatalog, FeatureRegistry, Hazard, Model, WrittenFeatures};
use crate::engine::passes::downgrade::NeighbourFiles;
use crate::engine::passes::{self, Codegen, PlanResult};
use crate::engine::rewrite::{HouseStyle, Patch, Rewritten, rewrite_in};
use crate::engine::schema::{ImportLookup, ImportScope, Imports, Interface, is_shipped_copy};
use crate::engine::spec::{self, ChangeFile};
use crate::engine::step::Step;
use crate::engine::syntax::{Document, Edition, ElementId};
use crate::engine::validate::{self, ValidationDepth};
use crate::engine::words::join;

/// What is needed to resolve a file: a way to find its imports, and the registry of feature definitions.
#[derive(Clone, Copy)]
pub struct ResolutionContext<'a> {
    pub imports: &'a dyn Imports,
    pub registry: &'a FeatureRegistry,
}

/// A parsed file with its imports resolved and the definitions of the features that it can use.
pub struct CompilationUnit<'a> {
    pub document: &'a Document,
    pub scope: ImportScope,
    pub catalog: FeatureCatalog,
    imports: &'a dyn Imports,
}

impl<'a> CompilationUnit<'a> {
    pub fn new(document: &'a Document, interface: Arc<Interface>, context: ResolutionContext<'a>) -> Self {
        let scope = ImportScope::new(interface, context.imports);
        Self { document, catalog: context.registry.catalog(&scope, context.imports), scope, imports: context.imports }
    }

    pub fn model(&self) -> Model<'_> {
        Model::new(self.document, &self.scope, &self.catalog)
    }

    /// Returns the file's model, or errors if an import is broken or protoc would reject the file.
    pub fn valid_model(&self) -> Result<Model<'_>, Vec<Diagnostic>> {
        unless(self.import_problems().filter(Diagnostic::is_error).collect(), ())?;
        let model = self.model();
        unless(validate::errors(&model, self.imports, ValidationDepth::Usual), model)
    }

    /// Returns an error for each broken import, and a warning for each that is missing or ambiguous.
    pub fn import_problems(&self) -> impl Iterator<Item = Diagnostic> {
        self.scope.unavailable.iter().map(|import| {
            let path = &import.path;
            let tidier = "the result holds whatever it defines; `-I` or `--descriptor_set_in` would give a tidier one";
            let problem = match &import.found {
                ImportLookup::Broken(why) => Diagnostic::error(
                    Code::BrokenImport,
                    format!("the import {path} cannot be read: {why}"),
                    "fix that file first",
                ),
                ImportLookup::Ambiguous(files) => Diagnostic::warning(
                    Code::AmbiguousImport,
                    format!("the import {path} could be any of {}", join(files)),
                    tidier,
                ),
                _ => Diagnostic::warning(Code::MissingImport, format!("the import {path} was not found"), tidier)
                    .about(path),
            };
            problem.at(self.document.outline.imports[import.import].statement.span)
        })
    }
}

/// A step to apply to one file, with the settings that govern it.
pub struct Job<'a> {
    pub step: &'a Step,
    pub codegen: &'a Codegen,
    /// The formats (wire, text or JSON) whose behaviour the user allows to change.
    pub allowed: &'a BTreeSet<Hazard>,
    /// Whether the step comes from a change spec, and not from the command line.
    pub is_from_spec: bool,
    /// The path under which a change spec lists this file, when a spec is replayed or recorded.
    pub spec_path: &'a str,
    /// Finds imported files as they will be once this step has been applied to all targets.
    pub imports_after: &'a dyn Imports,
    /// Whether to record the changes in the outcome, in the form that a change spec stores.
    pub records: bool,
    /// The constructs that some tool of the project depends on. Respelling one is reported in [`Effects::respelt`].
    pub watched: &'a [Construct],
    /// The project's formatting style, used where the file shows none of its own.
    pub house: HouseStyle,
}

/// The result of applying a step to one file.
#[derive(Default)]
pub struct StepOutcome {
    /// The errors, warnings and notes about the file. Any error means that the file is refused.
    pub diagnostics: Vec<Diagnostic>,
    /// The verified new text and its patch. `None` if the file is unchanged or refused.
    pub rewritten: Option<Rewritten>,
    /// The changes as a spec stores them, if [`Job::records`] asked for that.
    pub record: Option<ChangeFile>,
    pub added_imports: Vec<String>,
    pub effects: Effects,
    /// The pins that the file has after `--accept all` or `unset all`.
    pub kept_pins: Vec<KeptPins>,
    /// What the features that were asked to change do to generated code, to data and to importers.
    pub consequences: Vec<Consequence>,
    /// Whether the change alters which message literals are valid in options, as opening or closing an enum does.
    pub bears_on_literals: bool,
    /// The file's new interface, if the change could affect files that import it. It is set even if the result is
    /// refused.
    pub interface: Option<Arc<Interface>>,
}

/// The effects of a file's rewrite that the project's other tools can notice.
#[derive(Default)]
pub struct Effects {
    /// Each construct in [`Job::watched`] that the rewrite adds or removes, with the affected elements of the old file.
    pub respelt: Vec<(Construct, Vec<ElementId>)>,
    /// The built-in features that are written in the file before the rewrite, and after it.
    pub features: [WrittenFeatures; 2],
    /// The names of the synthetic oneofs of proto3 `optional` fields, which disappear when the file leaves proto3.
    pub lost_oneofs: Vec<String>,
}

impl Effects {
    fn of(old: &Model, new: &Model, job: &Job, imports: &dyn Imports) -> Self {
        let mut effects = Self { features: [old, new].map(Model::written_built_ins), ..Self::default() };
        if !job.step.is_copy() {
            effects.respelt = constructs::respelt(old, new, job.watched, imports);
        }
        if new.edition() != Edition::Proto3 {
            let oneofs = old.with_hidden_oneofs().into_iter().flat_map(|message| old.hidden_oneofs(message));
            effects.lost_oneofs = oneofs.map(|(_, name)| name).collect();
        }
        effects
    }
}

/// Plans, rewrites and verifies one file.
pub fn process(unit: &CompilationUnit, job: &Job) -> StepOutcome {
    let mut outcome = StepOutcome::default();
    if let Err(errors) = attempt(unit, job, &mut outcome) {
        outcome.diagnostics.extend(errors);
    }
    if outcome.rewritten.is_some() || outcome.diagnostics.iter().any(Diagnostic::is_error) {
        outcome.diagnostics.extend(unit.import_problems().filter(|problem| !problem.is_error()));
    }
    outcome
}

fn plan(unit: &CompilationUnit, job: &Job) -> PlanResult {
    let own = unit.scope.own();
    let is_shipped = is_shipped_copy(&own.name, &own.package);
    if is_shipped && job.step.is_copy() {
        return Ok(Plan::default());
    } else if is_shipped {
        return Ok(passes::skipped(
            "a copy of a file that ships with protoc is left alone; take a newer one from a protoc release",
        ));
    }
    let model = unit.valid_model()?;
    match job.step {
        Step::Upgrade(migration) => passes::upgrade::upgrade(model, migration, job.allowed, job.codegen),
        Step::Downgrade(migration) if migration.chooses_syntax() => {
            passes::downgrade::to_fitting_syntax(model, migration, job.codegen, &NeighbourFiles(unit.imports))
        }
        Step::Downgrade(migration) => {
            passes::downgrade::downgrade(model, migration, job.codegen, &NeighbourFiles(unit.imports))
        }
        Step::Janitor => passes::janitor(&model, job.codegen),
        Step::Modify(request) => passes::modify::modify(model, request, job.codegen),
        Step::UnsetAll(request) => passes::new_defaults::unset_all(model, request, job.allowed, job.codegen),
        Step::Tighten(request) => passes::tighten::tighten(&model, request),
        Step::Replay(files) => {
            files.get(job.spec_path).map_or_else(|| Ok(Plan::default()), |file| spec::replay(&model, file))
        }
    }
}

/// Does the work of [`process`]. What it has stored in `outcome` before an error is kept.
fn attempt(unit: &CompilationUnit, job: &Job, outcome: &mut StepOutcome) -> Result<(), Vec<Diagnostic>> {
    let mut plan = plan(unit, job)?;
    outcome.kept_pins = std::mem::take(&mut plan.kept_pins);
    if plan.changes.is_empty() {
        outcome.diagnostics = plan.remarks;
        return Ok(());
    }
    // A pass may have altered its model to assume the requested change, so the old file's model is built again.
    let old = with_promised_generation(unit.model(), &plan);
    let rewritten = rewrite_in(&old, &plan.changes, job.house, recorded_result(job));
    let rewritten = rewritten.map_err(|error| blame(error, job.step))?;

    let scope = resolve(unit, &rewritten.document, job.imports_after);
    let new = with_promised_generation(Model::new(&rewritten.document, &scope, &unit.catalog), &plan);
    unless(validate::captured_names(&old, &new), ())?;
    // Comparing comes first, because what differs decides how deep validation has to look.
    let differences = equivalence::compare(&old, &new);
    outcome.bears_on_literals = differences.iter().any(Difference::bears_on_literals);
    let depth = if outcome.bears_on_literals { ValidationDepth::OptionValues } else { ValidationDepth::Usual };
    let reaches_importers = outcome.bears_on_literals || unit.scope.own().matters_to_importers(scope.own());
    outcome.interface = reaches_importers.then(|| Arc::clone(scope.own()));
    validate_result(&new, &rewritten.patch, depth, job)?;
    let warnings = judge(&differences, &old, new.edition(), &plan, job)?;

    outcome.effects = Effects::of(&old, &new, job, unit.imports);
    // Making types local is the very purpose of tightening, and needs no report.
    if !matches!(job.step, Step::Tighten(_)) {
        outcome.consequences = consequences::of_differences(&differences, &old, &plan.promise, &job.codegen.languages);
    }
    outcome.added_imports = added_imports(&old, &plan);
    outcome.record = job.records.then(|| spec::record(&old, &plan, job.spec_path, &rewritten.document.text));
    outcome.diagnostics = [plan.remarks, warnings].concat();
    outcome.rewritten = (rewritten.document.text != unit.document.text).then_some(rewritten);
    Ok(())
}

/// When a spec is replayed, returns the SHA-256 that it recorded for this file's rewritten text.
fn recorded_result<'a>(job: &Job<'a>) -> Option<&'a str> {
    let Step::Replay(files) = job.step else { return None };
    let hash: &str = &files.get(job.spec_path)?.result_sha256;
    if hash.is_empty() { None } else { Some(hash) }
}

/// Returns `model` adjusted to the generator settings in the plan's promise, such as the Go API level.
fn with_promised_generation<'a>(mut model: Model<'a>, plan: &Plan) -> Model<'a> {
    model.assume_generation(plan.promise.generation);
    model
}

/// Resolves the imports of `new`, the rewritten version of `unit`, and returns its scope.
fn resolve(unit: &CompilationUnit, new: &Document, imports: &dyn Imports) -> ImportScope {
    let own = unit.scope.own();
    ImportScope::new(Arc::new(features::interface(own.id, own.name.clone(), &new.outline)), imports)
}

/// Fails if protoc would reject the rewritten file. The errors' spans are mapped back to the original text.
fn validate_result(new: &Model, patch: &Patch, depth: ValidationDepth, job: &Job) -> Result<(), Vec<Diagnostic>> {
    let errors = validate::errors(new, job.imports_after, depth);
    if errors.is_empty() {
        return Ok(());
    }
    let old_span = patch.old_spans();
    let remedy = format!("change this by hand first, or {}", way_around(job.step));
    let rejection = |error: Diagnostic| {
        let message = format!("protoc would reject the result: {}", error.message);
        Diagnostic { span: error.span.map(&old_span), ..Diagnostic::error(Code::WouldBreak, message, &remedy) }
    };
    Err(errors.into_iter().map(|error| blame(rejection(error), job.step)).collect())
}

/// Returns advice on how to keep `step` away from what it would break. The advice names `protolift set` because the
/// step may come from a spec, and `apply` has no `--match`.
pub fn way_around(step: &Step) -> &'static str {
    match step {
        Step::Modify(_) => "narrow the pattern of elements to change (`protolift set --match`)",
        Step::Tighten(_) => "leave the type as it is with `--keep`",
        _ => "leave the changing file out with `--exclude`",
    }
}

/// Fails if a difference breaks the plan's promise or needs an `--allow-unsafe-*` flag. Otherwise returns the warnings
/// about the differences.
fn judge(
    differences: &[Difference],
    old: &Model,
    to: Edition,
    plan: &Plan,
    job: &Job,
) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
    let verdicts = equivalence::judge(differences, old, to, &plan.promise, job.allowed, job.is_from_spec);
    let (errors, warnings): (Vec<Diagnostic>, Vec<Diagnostic>) = verdicts.into_iter().partition(Diagnostic::is_error);
    unless(errors.into_iter().map(|error| blame(error, job.step)).collect(), warnings)
}

fn added_imports(old: &Model, plan: &Plan) -> Vec<String> {
    let is_new = |path: &String| !old.outline.imports.iter().any(|import| import.path == *path);
    let added = plan.changes.iter().filter_map(|change| match &change.action {
        Action::SetImport(path, _) if is_new(path) => Some(path.clone()),
        _ => None,
    });
    added.collect()
}

/// Rewords a verification error to say who is at fault: the spec if one is being replayed, and otherwise protolift.
fn blame(error: Diagnostic, step: &Step) -> Diagnostic {
    match (error.code, step) {
        (Code::Bug | Code::WouldBreak, Step::Replay(_)) => {
            Diagnostic { span: error.span, ..spec::misfit(&error.message) }
        }
        (Code::Bug, _) => Diagnostic {
            message: format!("this is a bug in protolift, caught before anything was written: {}", error.message),
            ..error
        },
        _ => error,
    }
}
