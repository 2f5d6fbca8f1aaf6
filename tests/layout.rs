//! The layout of the source: what the thorns may depend on, circles of imports, and the length of lines.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const COLUMNS: usize = 120;

/// The names in a path, such as that of a module from its crate's root on.
type Names = Vec<String>;

/// The files below a folder that have one of some extensions.
fn files(folder: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type().unwrap().is_dir() && !name.starts_with('.') && name != "target" {
            found.extend(files(&entry.path(), extensions));
        } else if name.rsplit_once('.').is_some_and(|(_, extension)| extensions.contains(&extension)) {
            found.push(entry.path());
        }
    }
    found.sort();
    found
}

#[test]
fn no_line_is_longer_than_120_columns() {
    let mut long = Vec::new();
    for folder in ["docs", "framework", "python", "scripts", "tests", "thorns", "tools", "validation"] {
        for file in files(&Path::new(ROOT).join(folder), &["rs", "py"]) {
            let text = fs::read_to_string(&file).unwrap();
            let lines = (1..).zip(text.lines()).filter(|(_, line)| line.chars().count() > COLUMNS);
            long.extend(lines.map(|(number, _)| format!("{}:{number}", file.strip_prefix(ROOT).unwrap().display())));
        }
    }
    assert!(long.is_empty(), "these lines are too long:\n{}", long.join("\n"));
}

/// The crates of Cereus that `cereus` shows to users.
const PUBLISHED: [&str; 6] = ["framework", "interfaces", "files", "dense", "elliptic", "fourier"];
/// The crates of thorns that handle storage itself: its blocks, its exchanges or its files.
const INFRASTRUCTURE: [&str; 7] = ["checkpoint", "drivers", "elliptic", "fourier", "gpu", "initial_data", "output"];

#[test]
fn the_physics_thorns_depend_only_on_what_a_users_thorn_can_have() {
    let mut checked = Vec::new();
    for manifest in files(&Path::new(ROOT).join("thorns"), &["toml"]) {
        let folder = manifest.parent().unwrap().file_name().unwrap().to_string_lossy().into_owned();
        if INFRASTRUCTURE.contains(&folder.as_str()) {
            continue;
        }
        for line in fs::read_to_string(&manifest).unwrap().lines() {
            let own = line.strip_prefix("cereus-").and_then(|rest| rest.split(['.', ' ']).next());
            assert!(own.is_none_or(|name| PUBLISHED.contains(&name)), "thorns/{folder} has `{line}`");
        }
        checked.push(folder);
    }
    assert!(["particles", "rays", "surfaces"].iter().all(|name| checked.contains(&name.to_string())), "{checked:?}");
}

#[test]
fn at_most_ten_items_are_hidden_and_all_are_in_the_framework() {
    let mut hidden = Vec::new();
    for folder in ["framework", "python", "thorns", "tools"] {
        for file in files(&Path::new(ROOT).join(folder), &["rs"]) {
            hidden.extend(fs::read_to_string(&file).unwrap().matches("doc(hidden)").map(|_| (folder, file.clone())));
        }
    }
    assert!(hidden.len() <= 10 && hidden.iter().all(|&(folder, _)| folder == "framework"), "{hidden:#?}");
}

/// The paths that the text of a `use` stands for, each after the name that it is known by.
fn expand(tree: &str, prefix: &[String]) -> Vec<(String, Names)> {
    let (head, group) = tree.split_once('{').unwrap_or((tree, ""));
    let (head, alias) = head.split_once(" as ").unwrap_or((head, ""));
    let own = head.split("::").map(str::trim).filter(|name| !name.is_empty()).map(str::to_owned);
    let path: Names = prefix.iter().cloned().chain(own).collect();
    let Some(inner) = group.trim_end().strip_suffix('}') else {
        let name = if alias.is_empty() { path.last().cloned().unwrap_or_default() } else { alias.trim().to_owned() };
        return vec![(name, path)];
    };
    let mut depth = 0;
    let ends_branch = |c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ',' && depth == 0
    };
    let branches = inner.split(ends_branch).filter(|branch| !branch.trim().is_empty());
    branches.flat_map(|branch| expand(branch, &path)).collect()
}

/// What one file names of other modules. Its comments and its tests do not count.
#[derive(Default)]
struct Module {
    /// The paths that it imports or spells out, as they are written.
    used: Vec<Names>,
    /// The paths that it re-exports, by their new names.
    exported: BTreeMap<String, Names>,
}

impl Module {
    fn read(&mut self, text: &str) {
        let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let mut lines = before_tests.lines().map(|line| line.split("//").next().unwrap().trim());
        let mut code = String::new();
        while let Some(line) = lines.next() {
            let is_visibility = |start: &str| start.is_empty() || start.starts_with("pub") && start.ends_with(' ');
            let Some((visibility, tree)) = line.split_once("use ").filter(|(start, _)| is_visibility(start)) else {
                let declares_a_child = line.contains("mod ") && line.ends_with(';');
                code += if declares_a_child { "" } else { line };
                code.push(' ');
                continue;
            };
            let mut tree = tree.to_owned();
            while !tree.contains(';') {
                tree += lines.next().unwrap_or(";");
            }
            let paths = expand(tree.split(';').next().unwrap(), &[]);
            match visibility {
                "" => self.used.extend(paths.into_iter().map(|(_, path)| path)),
                _ => self.exported.extend(paths),
            }
        }
        // A word with a quote or a dollar is part of a string or of a macro's expansion, and matches no module.
        for word in code.split(|c: char| !c.is_alphanumeric() && !"_:$\"".contains(c)) {
            let path: Names = word.trim_matches(':').split("::").map(str::to_owned).collect();
            self.used.extend(self.exported.get(&path[0]).cloned());
            self.used.extend(Some(path).filter(|path| path.len() > 1));
        }
    }
}

/// The modules of a crate that have files of their own.
#[derive(Default)]
struct Crate(BTreeMap<Names, Module>);

impl Crate {
    /// Adds a file, given its path from the folder of the crate's root.
    fn add(&mut self, path: &Path, text: &str) {
        let mut names: Names = path.with_extension("").iter().map(|name| name.to_string_lossy().into()).collect();
        names.pop_if(|last| last == "mod");
        if names == ["lib"] || names == ["main"] {
            names.clear();
        }
        if names.last().is_none_or(|last| last != "tests") {
            self.0.entry(names).or_default().read(text);
        }
    }

    /// The module that defines what a path in `module` names, unless that is in another crate.
    fn resolve(&self, module: &Names, path: &[String]) -> Option<Names> {
        let mut here = module.clone();
        for (place, name) in path.iter().enumerate() {
            let child = [&here[..], std::slice::from_ref(name)].concat();
            match name.as_str() {
                "crate" => here.clear(),
                "super" => drop(here.pop()),
                "self" => {}
                _ if self.0.contains_key(&child) => here = child,
                _ if place == 0 => return None,
                _ => {
                    let export = self.0.get(&here).and_then(|module| module.exported.get(name));
                    return export.map_or(Some(here.clone()), |source| self.resolve(&here, source));
                }
            }
        }
        Some(here)
    }

    /// The shortest circle through each module that lies on one.
    fn circles(&self) -> BTreeSet<String> {
        let imports = |name: &Names| -> BTreeSet<Names> {
            let paths = self.0.get(name).into_iter().flat_map(|module| &module.used);
            paths.filter_map(|path| self.resolve(name, path)).filter(|other| other != name).collect()
        };
        let imports: BTreeMap<&Names, BTreeSet<Names>> = self.0.keys().map(|name| (name, imports(name))).collect();
        let circle = |start: &Names| {
            let mut seen = BTreeSet::new();
            let mut chains = VecDeque::from([vec![start]]);
            while let Some(mut chain) = chains.pop_front() {
                let next = imports.get(chain[chain.len() - 1])?;
                if next.contains(start) {
                    let first = (0..chain.len()).min_by_key(|&place| chain[place])?;
                    chain.rotate_left(first);
                    let shown = |name: &&Names| if name.is_empty() { "crate".to_owned() } else { name.join("::") };
                    return Some(chain.iter().chain(&chain[..1]).map(shown).collect::<Vec<_>>().join(" → "));
                }
                for other in next.iter().filter(|&other| seen.insert(other)) {
                    chains.push_back([&chain[..], &[other]].concat());
                }
            }
            None
        };
        self.0.keys().filter_map(circle).collect()
    }
}

#[test]
fn no_modules_of_a_crate_import_each_other_in_a_circle() {
    let sources =
        ["framework", "python", "thorns", "tools"].map(|folder| files(&Path::new(ROOT).join(folder), &["rs"]));
    let sources = sources.concat();
    let mut circles = Vec::new();
    for folder in sources.iter().filter(|file| file.ends_with("lib.rs")).filter_map(|root| root.parent()) {
        let mut modules = Crate::default();
        for file in sources.iter().filter(|file| file.starts_with(folder)) {
            modules.add(file.strip_prefix(folder).unwrap(), &fs::read_to_string(file).unwrap());
        }
        let name = folder.strip_prefix(ROOT).unwrap().display();
        circles.extend(modules.circles().into_iter().map(|circle| format!("{name}: {circle}")));
    }
    assert!(circles.is_empty(), "these modules import each other:\n{}", circles.join("\n"));
}

#[test]
fn a_circle_is_found_through_a_re_export_but_a_re_export_alone_makes_none() {
    let circles = |parent: &str, second: &str| {
        let mut modules = Crate::default();
        modules.add(Path::new("lib.rs"), "mod parent;");
        modules.add(Path::new("parent.rs"), &format!("mod first;\nmod second;\npub use self::first::First;\n{parent}"));
        modules.add(Path::new("parent/first.rs"), "use super::{\n    Shared,\n    second::Second,\n};");
        modules.add(Path::new("parent/second.rs"), second);
        Vec::from_iter(modules.circles())
    };
    assert!(circles("pub struct Shared;", "// use super::First;").is_empty());
    assert_eq!(circles("", "use crate::parent::First;"), ["parent::first → parent::second → parent::first"]);
    assert_eq!(circles("fn f() { first::g() }", ""), ["parent → parent::first → parent"]);
}
