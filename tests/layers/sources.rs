//! Reads which source files each file names, following re-exports to where an item is defined.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};

/// A module's path from the crate's root, which is also its file's path in `src/`.
pub type Module = Vec<String>;

#[derive(Default)]
struct Source {
    /// What each name that a `use` brings in stands for.
    aliases: BTreeMap<String, Vec<String>>,
    paths: Vec<Vec<String>>,
    children: Vec<String>,
}

fn is_for_tests(attributes: &[syn::Attribute]) -> bool {
    attributes.iter().any(|attribute| match &attribute.meta {
        syn::Meta::Path(path) => path.is_ident("test"),
        syn::Meta::List(list) => list.path.is_ident("cfg") && list.tokens.to_string() == "test",
        syn::Meta::NameValue(_) => false,
    })
}

impl Source {
    fn add_use(&mut self, mut prefix: Vec<String>, tree: &syn::UseTree) {
        let (name, alias) = match tree {
            syn::UseTree::Path(path) => {
                prefix.push(path.ident.to_string());
                return self.add_use(prefix, &path.tree);
            }
            syn::UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.add_use(prefix.clone(), tree));
            }
            syn::UseTree::Glob(_) => return self.paths.push(prefix),
            syn::UseTree::Name(name) => (&name.ident, None),
            syn::UseTree::Rename(rename) => (&rename.ident, Some(rename.rename.to_string())),
        };
        if name != "self" {
            prefix.push(name.to_string());
        }
        self.aliases.insert(alias.unwrap_or_else(|| prefix[prefix.len() - 1].clone()), prefix.clone());
        self.paths.push(prefix);
    }
}

impl Visit<'_> for Source {
    fn visit_item(&mut self, item: &syn::Item) {
        match item {
            syn::Item::Mod(syn::ItemMod { attrs, .. })
            | syn::Item::Fn(syn::ItemFn { attrs, .. })
            | syn::Item::Use(syn::ItemUse { attrs, .. })
                if is_for_tests(attrs) => {}
            syn::Item::Mod(module) if module.content.is_none() => self.children.push(module.ident.to_string()),
            syn::Item::Use(import) => self.add_use(Vec::new(), &import.tree),
            _ => visit::visit_item(self, item),
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 && path.leading_colon.is_none() {
            self.paths.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let arguments = call.parse_body_with(Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated);
        arguments.iter().flatten().for_each(|argument| self.visit_expr(argument));
    }
}

struct Crate(BTreeMap<Module, Source>);

impl Crate {
    fn read(&mut self, root: &Path, module: Module) {
        let stem = root.join(module.join("/"));
        let candidates = [stem.join(if module.is_empty() { "lib.rs" } else { "mod.rs" }), stem.with_extension("rs")];
        let file = candidates.iter().find(|file| file.exists()).unwrap_or_else(|| panic!("no file for {module:?}"));
        let mut source = Source::default();
        source.visit_file(&syn::parse_file(&std::fs::read_to_string(file).unwrap()).unwrap());
        for child in &source.children {
            self.read(root, [&module[..], std::slice::from_ref(child)].concat());
        }
        self.0.insert(module, source);
    }

    /// The file that defines what `path` names in `module`. That is `module` itself for another crate's items.
    fn resolve(&self, module: &Module, path: &[String]) -> Module {
        let Some((first, rest)) = path.split_first() else { return module.clone() };
        let source = &self.0[module];
        match first.as_str() {
            "crate" => self.resolve(&Vec::new(), rest),
            "self" => self.resolve(module, rest),
            "super" => self.resolve(&module[..module.len() - 1].to_vec(), rest),
            _ if source.children.contains(first) => self.resolve(&[&module[..], &path[..1]].concat(), rest),
            _ => match source.aliases.get(first) {
                Some(target) if target[0] != *first => self.resolve(module, &[&target[..], rest].concat()),
                _ => module.clone(),
            },
        }
    }
}

/// Each pair of a file and another that it names, outside the tests.
pub fn imports(root: &Path) -> BTreeSet<(Module, Module)> {
    let mut sources = Crate(BTreeMap::new());
    sources.read(root, Vec::new());
    let mut imports = BTreeSet::new();
    for (module, source) in &sources.0 {
        let targets = source.paths.iter().map(|path| sources.resolve(module, path));
        imports.extend(targets.filter(|target| target != module).map(|target| (module.clone(), target)));
    }
    imports
}
