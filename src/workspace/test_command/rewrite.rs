//! Tests a rewrite of schemas with the project's command, and with `--keep-going` searches for the part that passes.
//!
//! Every part is planned from the original schemas by an ordinary run, and so is verified like any other change.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::search::{self, Indexes, Judge, SearchResult, Selection};
use super::session::{BEFORE_THE_CHANGE, TestFailure, TestOutcome, TestResult, TestSession};
use crate::engine::change::PinReason;
use crate::engine::features::{FeatureCatalog, FeatureId, FeatureQuery};
use crate::engine::finding::Finding;
use crate::engine::parallel::parallel_map;
use crate::engine::passes::new_defaults::AllDefaults;
use crate::engine::schema::FileId;
use crate::engine::step::Step;
use crate::engine::words::count;
use crate::system::disk::paths;
use crate::system::shell;
use crate::workspace::export::renew_exports;
use crate::workspace::project::settings::literal_glob;
use crate::workspace::project::{Project, Setup};
use crate::workspace::run::{Run, RunOptions, Workspace, commit, run_steps};
use crate::workspace::sources::Progress;

/// The steps whose result the command is to judge, with what it takes to plan and write them again.
pub struct RewriteTest<'a> {
    pub workspace: &'a Workspace,
    pub steps: &'a [Step],
    pub policy: &'a RunOptions,
    /// The command-line flags without the settings merged in. The exports are made with the import roots among them.
    pub flags: Setup,
    pub progress: &'a dyn Progress,
}

/// A part of a change that the search can leave out.
pub enum ChangePart {
    /// The schemas of these packages. A schema without a package counts as a package, named by its path.
    Packages { names: Vec<String>, files: Vec<FileId> },
    /// The new default of the feature with this name.
    Default(String),
}

/// A part of a change that the search left out.
pub struct TurnedDown {
    pub part: ChangePart,
    /// How the part failed, or `None` if it was left out because it cannot move without another part.
    pub failure: Option<TestFailure>,
}

/// What the search left out of a change. Empty if the whole change passed, or if nothing was kept because of an error.
#[derive(Default)]
pub struct SearchReport {
    pub turned_down: Vec<TurnedDown>,
    /// The flags that leave out the same parts without a search, such as `["--except", "api_level"]`.
    pub repeat_flags: Vec<String>,
}

/// A reason to end a test early.
enum Abandoned {
    Error(Finding),
    Outcome(TestOutcome),
}

impl From<Finding> for Abandoned {
    fn from(error: Finding) -> Self {
        Self::Error(error)
    }
}

impl RewriteTest<'_> {
    /// Tests and writes `run`, the result of the steps. If only a part passes, replaces `run` with the run of that
    /// part, after calling `assess` with that part's steps and run while the original schemas are on disk.
    pub fn run(
        &self,
        mut session: TestSession,
        run: &mut Run,
        assess: &mut dyn FnMut(&[Step], &mut Run),
    ) -> (TestResult, SearchReport) {
        let (outcome, report) = match self.test_whole_or_part(&mut session, run, assess) {
            Ok(report) => (Ok(TestOutcome::Passed), report),
            Err(Abandoned::Outcome(outcome)) => (Ok(outcome), SearchReport::default()),
            Err(Abandoned::Error(error)) => (Err(error), SearchReport::default()),
        };
        (session.finish(outcome), report)
    }

    fn test_whole_or_part(
        &self,
        session: &mut TestSession,
        run: &mut Run,
        assess: &mut dyn FnMut(&[Step], &mut Run),
    ) -> Result<SearchReport, Abandoned> {
        self.renew_exports(session)?;
        if let Some(failure) = session.run(BEFORE_THE_CHANGE)? {
            return Err(Abandoned::Outcome(TestOutcome::FailedBefore(failure)));
        }
        restore(session)?;
        let Some(failure) = self.write_and_test(session, run, "the whole change")? else {
            return Ok(SearchReport::default());
        };
        if !self.policy.keep_going || !session.restore() {
            return Err(Abandoned::Outcome(TestOutcome::FailedAfter(failure)));
        }
        let mut judge = CommandJudge::new(self, session, run, failure);
        let whole =
            Selection { packages: (0..judge.packages.len()).collect(), defaults: (0..judge.defaults.len()).collect() };
        let result: SearchResult<TestFailure> = search::search(&mut judge, &whole)?;
        *run = judge.write_final(&result.kept, assess)?;
        Ok(judge.report(result))
    }

    /// Writes `run` and the exports, and runs the command. Returns `None` if it passes. `tries` describes `run`.
    fn write_and_test(
        &self,
        session: &mut TestSession,
        run: &mut Run,
        tries: &str,
    ) -> Result<Option<TestFailure>, Abandoned> {
        match self.write(session, run)? {
            Some(failure) => Ok(Some(failure)),
            None => Ok(session.run(tries)?),
        }
    }

    /// Writes `run` and the exports. Returns a failure if an export cannot be made from the new schemas.
    fn write(&self, session: &TestSession, run: &mut Run) -> Result<Option<TestFailure>, Abandoned> {
        if !commit(self.workspace, run, self.policy.keep_going, Some(&session.journal)) {
            return Err(Abandoned::Outcome(TestOutcome::Stopped));
        }
        Ok(self.renew_exports(session).err().map(|error| TestFailure::Export(Box::new(error))))
    }

    /// Brings the exports in the settings up to date, as `protolift export` without paths would.
    fn renew_exports(&self, session: &TestSession) -> Result<(), Finding> {
        let settings = self.workspace.project.setup.settings.as_ref().filter(|it| !it.exports.is_empty());
        let Some(folder) = settings.and_then(|settings| settings.folder()) else { return Ok(()) };
        let Setup { import_roots, descriptor_sets, feature_files, .. } = self.flags.clone();
        let paths: Vec<PathBuf> = vec![paths::display(folder).into()];
        let setup = Setup { paths, import_roots, descriptor_sets, feature_files, ..Setup::default() };
        renew_exports(&setup, &session.journal, self.progress)
    }
}

fn restore(session: &mut TestSession) -> Result<(), Abandoned> {
    if session.restore() { Ok(()) } else { Err(Abandoned::Outcome(TestOutcome::Stopped)) }
}

/// The schemas of one package that the whole change rewrites.
struct Package {
    name: String,
    files: Vec<FileId>,
}

/// Identifies a change by a hash of the texts that it writes. Different selections may give the same change.
type ChangeId = u128;

/// The id of the change that writes no file.
const NO_CHANGE: ChangeId = 0;

/// Answers the search's questions by planning a part of the change, writing it and running the command.
struct CommandJudge<'a, 'b> {
    test: &'a RewriteTest<'a>,
    session: &'a mut TestSession<'b>,
    packages: Vec<Package>,
    /// The names of the features that `all` includes. Empty if no step asks for `all`.
    defaults: Vec<String>,
    /// Each change that has been tested, with its failure if it failed, in the order of testing.
    tested: Vec<(ChangeId, Option<TestFailure>)>,
}

impl<'a, 'b> CommandJudge<'a, 'b> {
    /// Prepares to test parts of the rewrite `whole`, to find one that passes. All of it has just failed the test
    /// command with `failure`, and the original files have been restored.
    fn new(test: &'a RewriteTest, session: &'a mut TestSession<'b>, whole: &Run, failure: TestFailure) -> Self {
        let Workspace { project, sources } = test.workspace;
        let mut by_name: BTreeMap<String, Vec<FileId>> = BTreeMap::new();
        for (id, _) in whole.changed() {
            let package: String = sources.package(id);
            let name: String = if package.is_empty() { project.targets[id.0].name.clone() } else { package };
            by_name.entry(name).or_default().push(id);
        }
        let packages = by_name.into_iter().map(|(name, files)| Package { name, files }).collect();
        let tested = vec![(NO_CHANGE, None), (change_id(test.workspace, whole), Some(failure))];
        Self { test, session, packages, defaults: features_of_all(test.steps, test.policy), tested }
    }

    fn files_of<'c>(&self, packages: impl IntoIterator<Item = &'c usize>) -> Vec<FileId> {
        packages.into_iter().flat_map(|&index| self.packages[index].files.iter().copied()).collect()
    }

    /// Puts the originals back, and returns the steps and the verified run of `selection`.
    fn plan(&mut self, selection: &Selection) -> Result<(Vec<Step>, Run), Abandoned> {
        restore(self.session)?;
        let left_out = self.defaults.iter().enumerate().filter(|(index, _)| !selection.defaults.contains(index));
        let except: Vec<FeatureQuery> = left_out.map(|(_, name)| FeatureQuery(name.clone())).collect();
        let mut steps: Vec<Step> = self.test.steps.to_vec();
        steps.iter_mut().filter_map(Step::all_defaults).for_each(|all| all.except.extend(except.iter().cloned()));
        let staying: Indexes = &(0..self.packages.len()).collect::<Indexes>() - &selection.packages;
        let held_back: BTreeSet<FileId> = self.files_of(&staying).into_iter().collect();
        self.test.workspace.reset_sources_after(&steps);
        let policy = RunOptions { held_back, ..self.test.policy.clone() };
        let run: Run = run_steps(self.test.workspace, &steps, &policy, self.test.progress);
        Ok((steps, run))
    }

    /// Writes `kept`, and runs the command on it unless the last run has just passed on the same files.
    fn write_final(&mut self, kept: &Selection, assess: &mut dyn FnMut(&[Step], &mut Run)) -> Result<Run, Abandoned> {
        let (steps, mut run) = self.plan(kept)?;
        assess(&steps, &mut run);
        let change: ChangeId = change_id(self.test.workspace, &run);
        let has_passed = |(tested, failure): &(ChangeId, Option<TestFailure>)| *tested == change && failure.is_none();
        let failure: Option<TestFailure> = if self.tested.last().is_some_and(has_passed) {
            let failure = self.test.write(self.session, &mut run)?;
            self.session.journal.keep_times();
            failure
        } else {
            self.test.write_and_test(self.session, &mut run, "the files as they will be left")?
        };
        match failure {
            None => Ok(run),
            Some(failure) if self.tested.iter().any(has_passed) => {
                Err(Abandoned::Outcome(TestOutcome::Unreliable(failure)))
            }
            Some(failure) => Err(Abandoned::Outcome(TestOutcome::FailedAfter(failure))),
        }
    }

    /// Describes `selection` for a person who watches: "16 of 33 packages, adding the new default of enum_type".
    fn describe(&self, Selection { packages, defaults }: &Selection) -> String {
        let packages = format!("{} of {}", packages.len(), count(self.packages.len(), "package"));
        let left_out = Vec::from_iter((0..self.defaults.len()).filter(|index| !defaults.contains(index)));
        match (defaults.last(), left_out.as_slice()) {
            (None, []) => packages,
            (None, _) => format!("{packages}, with no new default"),
            (Some(_), [only]) => {
                format!("{packages}, with every new default but that of {}", self.defaults[*only])
            }
            (Some(&newest), _) => format!("{packages}, adding the new default of {}", self.defaults[newest]),
        }
    }

    fn report(&self, result: SearchResult<TestFailure>) -> SearchReport {
        let dependents = (!result.dependent_packages.is_empty()).then_some((result.dependent_packages, None));
        let failing = result.failing_packages.into_iter().map(|(packages, failure)| (packages, Some(failure)));
        let (mut report, mut held_back) = (SearchReport::default(), BTreeSet::<FileId>::new());
        for (packages, failure) in failing.chain(dependents) {
            let names: Vec<String> = packages.iter().map(|&index| self.packages[index].name.clone()).collect();
            let files: Vec<FileId> = self.files_of(&packages);
            held_back.extend(&files);
            report.turned_down.push(TurnedDown { part: ChangePart::Packages { names, files }, failure });
        }
        let globs: BTreeSet<String> = exclude_globs(&self.test.workspace.project, &held_back);
        report.repeat_flags.extend(globs.iter().flat_map(|glob| shell::flag_arguments("--exclude", glob)));
        if !result.failing_defaults.is_empty() {
            // `--except` replaces the key in the settings, so the earlier exceptions are listed too.
            let earlier = requests_for_all(self.test.steps).into_iter().flat_map(|all| all.except).map(|it| it.0);
            let names = earlier.chain(result.failing_defaults.iter().map(|(index, _)| self.defaults[*index].clone()));
            report.repeat_flags.extend(shell::flag_arguments("--except", &Vec::from_iter(names).join(",")));
        }
        for (index, failure) in result.failing_defaults {
            let part = ChangePart::Default(self.defaults[index].clone());
            report.turned_down.push(TurnedDown { part, failure: Some(failure) });
        }
        report
    }
}

impl Judge for CommandJudge<'_, '_> {
    type Failure = TestFailure;
    type Error = Abandoned;

    fn movable(&mut self, packages: &Indexes) -> Result<Indexes, Abandoned> {
        let mut selection = Selection { packages: packages.clone(), defaults: Indexes::new() };
        loop {
            let ((_, run), before) = (self.plan(&selection)?, selection.packages.len());
            let is_refused = |id: &FileId| run.files[id.0].is_refused();
            selection.packages.retain(|&index| !self.packages[index].files.iter().any(is_refused));
            if selection.packages.len() == before {
                return Ok(selection.packages);
            }
        }
    }

    fn failure_of(&mut self, selection: &Selection) -> Result<Option<TestFailure>, Abandoned> {
        let (_, mut run) = self.plan(selection)?;
        let change: ChangeId = change_id(self.test.workspace, &run);
        if let Some((_, failure)) = self.tested.iter().find(|(tested, _)| *tested == change) {
            return Ok(failure.clone());
        }
        let tries: String = self.describe(selection);
        let failure: Option<TestFailure> = self.test.write_and_test(self.session, &mut run, &tries)?;
        match failure {
            Some(failure) if !self.session.restore() => Err(Abandoned::Outcome(TestOutcome::FailedAfter(failure))),
            failure => {
                self.tested.push((change, failure.clone()));
                Ok(failure)
            }
        }
    }
}

/// Identifies the change that `run` makes. The original schemas must be on disk.
fn change_id(workspace: &Workspace, run: &Run) -> ChangeId {
    let hashes: Vec<u128> = parallel_map(run.changed(), |(id, file)| {
        let text: Vec<u8> = workspace.sources.original_text(id).map(|text| file.patch.apply(&text)).unwrap_or_default();
        xxh3_128_with_seed(&text, id.0 as u64)
    });
    hashes.into_iter().fold(NO_CHANGE, u128::wrapping_add)
}

/// Returns the names of the features that `--accept all` or `unset all` includes in some step of `steps`.
fn features_of_all(steps: &[Step], policy: &RunOptions) -> Vec<String> {
    let (catalog, requests) = (FeatureCatalog::default(), requests_for_all(steps));
    let includes = |all: &AllDefaults, id: FeatureId| {
        matches!(all.reason_to_keep(id, &catalog, &policy.allowed), None | Some(PinReason::Obstacle(_)))
    };
    let included = catalog.ids().filter(|&id| requests.iter().any(|all| includes(all, id)));
    included.map(|id| catalog.shortest_name(id)).collect()
}

/// Returns what each of `steps` that is `--accept all` or `unset all` asks for.
fn requests_for_all(steps: &[Step]) -> Vec<AllDefaults> {
    steps.iter().filter_map(|step| step.clone().all_defaults().cloned()).collect()
}

/// Returns values for `--exclude` that leave out exactly the targets `files`. A folder stands for its files if it holds
/// no other target.
fn exclude_globs(project: &Project, files: &BTreeSet<FileId>) -> BTreeSet<String> {
    let others = project.target_ids().filter(|id| !files.contains(id)).map(|id| project.targets[id.0].folder());
    // `--exclude` has no effect on a folder that is given as a path, nor on the current folder.
    let given: Vec<PathBuf> = project.setup.absolute_paths();
    let bases = given.iter().map(PathBuf::as_path).chain([paths::current_folder()]);
    let needed_folders: BTreeSet<&Path> = others.chain(bases).flat_map(Path::ancestors).collect();
    let glob = |id: &FileId| {
        let file = &project.targets[id.0];
        let path: &Path = if needed_folders.contains(file.folder()) { &file.path } else { file.folder() };
        format!(".{}", literal_glob(path, paths::current_folder()))
    };
    files.iter().map(glob).collect()
}
