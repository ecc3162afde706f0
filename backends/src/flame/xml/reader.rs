//! Reads a start state, with its imports.

use std::collections::{BTreeSet, HashMap};
use std::path::{Component, Path, PathBuf};

use flambeau_analyser::{Description, Kind, Type, Variable, suggest};
use flambeau_runtime::{Error, Model, Population, Setup, with_numbers};

use super::Outlet;
use super::tags::{Document, Tag};
use super::values::Parser;
use crate::files::{Input, excerpt};
use crate::flame::columns::Filling;
use crate::flame::layout::{Layout, Shape};

const MOST_WARNINGS: usize = 20;

#[derive(Clone, Copy, PartialEq)]
enum Scope {
    All,
    Agents,
    Environment,
}

/// The agents of one type so far.
struct Table<'m> {
    columns: Filling,
    rows: usize,
    fields: HashMap<&'m [u8], usize>,
    /// For each field, whether any agent has had it.
    is_given: Vec<bool>,
    /// For each field, where the first agent without it is.
    lacking: Vec<Option<String>>,
}

struct Reader<'m> {
    model: &'m Description,
    layout: &'m Layout,
    tables: Vec<Table<'m>>,
    /// For each parameter, its value as text.
    constants: Vec<Option<String>>,
    step: u64,
    outlets: Vec<Outlet>,
    files: Vec<PathBuf>,
    /// What has been warned of, by topic.
    warned: BTreeSet<String>,
}

/// Gives `setup` the agents, constants and first step of the file at `path`.
pub(crate) fn read_states(setup: Setup, path: &Path, model: &Model) -> Result<Input, Error> {
    let model = model.declared();
    let layout = &Layout::new(model)?;
    let tables = layout.agents.iter().map(|record| Table {
        columns: Filling::new(&record.columns),
        rows: 0,
        fields: record.fields.iter().map(|field| field.name.as_bytes()).zip(0..).collect(),
        is_given: vec![false; record.fields.len()],
        lacking: vec![None; record.fields.len()],
    });
    let mut reader = Reader {
        model,
        layout,
        tables: tables.collect(),
        constants: vec![None; model.parameters.len()],
        step: 0,
        outlets: Vec::new(),
        files: Vec::new(),
        warned: BTreeSet::new(),
    };
    let document = Document::read(path)?;
    document.mentions_imports().then(|| reader.imports(&document)).transpose()?;
    reader.read(&document, Scope::All)?;
    reader.check_complete()?;
    Ok(reader.finish(setup, path))
}

/// The tags up to the one that closes `opening`.
fn within<'d>(
    document: &Document,
    opening: Tag<'d>,
    tags: &mut impl Iterator<Item = Tag<'d>>,
) -> Result<Vec<Tag<'d>>, Error> {
    let mut inner = Vec::new();
    for tag in tags {
        match tag.name {
            [b'/', name @ ..] if name == opening.name => return Ok(inner),
            [b'/' | b'?' | b'!', ..] => {}
            name if name == opening.name => break,
            _ => inner.push(tag),
        }
    }
    Err(document
        .refuse(opening.name, format!("this `<{}>` is not closed", opening.name.escape_ascii())))
}

fn child<'d>(tags: &[Tag<'d>], name: &str) -> Option<Tag<'d>> {
    tags.iter().find(|tag| tag.name == name.as_bytes()).copied()
}

fn check_format(document: &Document, parts: &[Tag<'_>]) -> Result<(), Error> {
    let other = child(parts, "format").filter(|format| format.word() != "xml");
    other.map_or(Ok(()), |format| Err(document.refuse(format.name, "the only format is `xml`")))
}

impl Reader<'_> {
    fn warn(
        &mut self,
        topic: String,
        place: impl FnOnce() -> String,
        text: impl FnOnce() -> String,
    ) {
        if self.warned.len() < MOST_WARNINGS && self.warned.insert(topic) {
            tracing::warn!("{}: {}", place(), text());
        }
    }

    /// What FLAME-I passes over gets a warning in its models, and is an error in others.
    fn doubt(
        &mut self,
        topic: String,
        (document, part): (&Document, &[u8]),
        text: impl FnOnce() -> String,
    ) -> Result<(), Error> {
        if !self.layout.has_text {
            return Err(document.refuse(part, text()));
        }
        self.warn(topic, || document.place(part), text);
        Ok(())
    }

    /// A variable of a Rust model takes its default in all agents or in none.
    fn check_complete(&self) -> Result<(), Error> {
        let tables = self.layout.agents.iter().zip(&self.tables).filter(|_| !self.layout.has_text);
        for (record, table) in tables {
            for (index, field) in record.fields.iter().enumerate() {
                if let Some(place) = table.lacking[index].as_ref().filter(|_| table.is_given[index])
                {
                    return Err(Error::Input(format!(
                        "{place}: this agent has no `{}`, though others have; give it to all or to none",
                        field.name
                    )));
                }
            }
        }
        Ok(())
    }

    /// They come first, wherever they stand.
    fn imports(&mut self, document: &Document) -> Result<(), Error> {
        let mut tags = document.tags();
        while let Some(tag) = tags.next() {
            match tag.name {
                b"xagent" => _ = tags.find(|tag| tag.name == b"/xagent"),
                b"import" => {
                    let parts = within(document, tag, &mut tags)?;
                    check_format(document, &parts)?;
                    let scope = match child(&parts, "type").map(|it| it.word()).as_deref() {
                        Some("agent") => Scope::Agents,
                        Some("environment") => Scope::Environment,
                        _ => {
                            return Err(document.refuse(
                                tag.name,
                                "the `<type>` of an import is `agent` or `environment`",
                            ));
                        }
                    };
                    let location =
                        child(&parts, "location").map(|it| it.word()).unwrap_or_default();
                    let imported = Document::read(
                        &document.path.with_file_name("").join(location.replace('\\', "/")),
                    );
                    self.read(&imported.map_err(|fault| document.refuse(tag.name, fault))?, scope)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn read(&mut self, document: &Document, scope: Scope) -> Result<(), Error> {
        if !self.files.contains(&document.path) {
            self.files.push(document.path.clone());
        }
        let (mut tags, mut is_whole) = (document.tags(), scope != Scope::All);
        while let Some(tag) = tags.next() {
            match tag.name {
                b"xagent" => {
                    let parts = within(document, tag, &mut tags)?;
                    (scope != Scope::Environment)
                        .then(|| self.agent(document, tag, &parts))
                        .transpose()?;
                }
                b"environment" if scope != Scope::Agents => {
                    within(document, tag, &mut tags)?
                        .into_iter()
                        .try_for_each(|tag| self.constant(document, tag))?;
                }
                b"itno" if scope != Scope::Environment && !tag.word().is_empty() => {
                    let fault =
                        || document.refuse(tag.name, "`<itno>` must be a whole number from 0");
                    self.step = tag.word().parse::<u32>().map_err(|_| fault())?.into();
                }
                b"output" if scope == Scope::All => {
                    let outlet = self.outlet(document, tag, &within(document, tag, &mut tags)?)?;
                    self.outlets.push(outlet);
                }
                b"!--" if memchr::memmem::find(tag.text, b"<xagent").is_some() => {
                    let text = || {
                        "the agents in this comment are not read, though FLAME-I would load them"
                            .into()
                    };
                    self.warn("comment".into(), || document.place(tag.name), text);
                }
                b"/states" => is_whole = true,
                b"states" if is_whole && scope == Scope::All => {
                    let text = || "a second `<states>` follows the first".into();
                    self.doubt("states".into(), (document, tag.name), text)?;
                }
                // They have been read, or are not for this import.
                b"import" | b"environment" | b"output" => _ = within(document, tag, &mut tags)?,
                b"states"
                | b"itno"
                | b"agents"
                | b"imports"
                | b"outputs"
                | [b'/' | b'?' | b'!', ..] => {}
                name => {
                    let text = || {
                        format!(
                            "`<{}>` is not read here; agents are in `<xagent>`, and constants in `<environment>`",
                            excerpt(&String::from_utf8_lossy(name))
                        )
                    };
                    self.doubt("tag".into(), (document, tag.name), text)?;
                }
            }
        }
        let fault = "it has no `</states>`, so it is cut short or not a FLAME start state";
        is_whole
            .then_some(())
            .ok_or_else(|| Error::Input(format!("{}: {fault}", document.path.display())))
    }

    fn outlet(
        &self,
        document: &Document,
        output: Tag<'_>,
        parts: &[Tag<'_>],
    ) -> Result<Outlet, Error> {
        check_format(document, parts)?;
        let (refuse, word) = (
            |fault: &str| document.refuse(output.name, fault),
            |name| child(parts, name).map(|it| it.word()),
        );
        let agent = match (word("type").as_deref(), word("name")) {
            (Some("snapshot"), _) => None,
            (Some("agent"), Some(name)) => Some(self.agent_type(document, output, &name)?),
            _ => {
                return Err(refuse(
                    "the `<type>` of an output is `snapshot`, or `agent` with a `<name>`",
                ));
            }
        };
        let [period, phase] = [("period", 1), ("phase", 0)]
            .map(|(name, usual)| word(name).map_or(Some(usual), |it| it.parse().ok()));
        let time = period.zip(phase).filter(|(period, phase)| phase < period);
        let (period, phase) = time.ok_or_else(|| {
            refuse("an output needs a `<period>` from 1, and a `<phase>` below that")
        })?;
        let location = word("location").unwrap_or_default().replace('\\', "/");
        let is_inward =
            |part: &&str| matches!(Path::new(part).components().next(), Some(Component::Normal(_)));
        let (folders, stem) = location.rsplit_once('/').unwrap_or(("", &location));
        let prefix = folders
            .split('/')
            .filter(is_inward)
            .map(|folder| format!("{folder}/"))
            .collect::<String>()
            + stem;
        Ok(Outlet { prefix, agent, period, phase })
    }

    fn agent_type(&self, document: &Document, tag: Tag<'_>, name: &str) -> Result<usize, Error> {
        let mut known = self.model.agents_of_kind(Kind::Agents);
        known.find(|(_, agent)| agent.name == name).map(|(index, _)| index).ok_or_else(|| {
            let advice =
                suggest(name, self.model.agents_of_kind(Kind::Agents).map(|(_, it)| &it.name));
            document.refuse(
                tag.name,
                format!("`{}` has no agent type `{name}`; {advice}", self.model.name),
            )
        })
    }

    fn constant(&mut self, document: &Document, tag: Tag<'_>) -> Result<(), Error> {
        let (name, model) = (String::from_utf8_lossy(tag.name), self.model);
        let Some(index) = model.parameters.iter().position(|constant| constant.name == name) else {
            let text =
                || format!("`{}` has no constant `{name}`; such tags are not read", model.name);
            self.warn("constant".into(), || document.place(tag.name), text);
            return Ok(());
        };
        let ty @ Type::Scalar(scalar) = &model.parameters[index].ty else { return Ok(()) };
        let mut columns = Filling::new(&[Variable::new("", ty.clone())]);
        let mut parser = Parser {
            rest: tag.text,
            columns: &mut columns,
            has_text: self.layout.has_text,
            doubt: None,
        };
        let read = parser.given(&Shape::Number { scalar: *scalar, column: 0 });
        read.map_err(|fault| document.refuse(tag.name, format!("`{name}`: {fault}")))?;
        if let Some(doubt) = parser.doubt {
            self.doubt(name.to_string(), (document, tag.name), || format!("`{name}`: {doubt}"))?;
        }
        self.constants[index] =
            Some(with_numbers!(&columns.0[0].numbers, one => format!("{:?}", one[0])));
        Ok(())
    }

    fn agent(
        &mut self,
        document: &Document,
        block: Tag<'_>,
        parts: &[Tag<'_>],
    ) -> Result<(), Error> {
        let named = parts.iter().position(|tag| tag.name == b"name");
        let named =
            named.ok_or_else(|| document.refuse(block.name, "this agent has no `<name>`"))?;
        let agent = self.agent_type(document, parts[named], &parts[named].word())?;
        let (name, fields) = (&self.model.agents[agent].name, &self.layout.agents[agent].fields);
        let mut texts: Vec<Option<&[u8]>> = vec![None; fields.len()];
        for (index, tag) in parts.iter().enumerate().filter(|(index, _)| *index != named) {
            let table = &mut self.tables[agent];
            // Snapshots have them in order.
            let expected = index
                .checked_sub(1)
                .filter(|&at| fields.get(at).is_some_and(|it| it.name.as_bytes() == tag.name));
            match expected.or_else(|| table.fields.get(tag.name).copied()) {
                Some(field) => {
                    table.is_given[field] = true;
                    if texts[field].replace(tag.text).is_some() {
                        let whole = || format!("{name}.{}", fields[field].name);
                        let text = || format!("`{}` is given twice", whole());
                        self.doubt(whole(), (document, tag.name), text)?;
                    }
                }
                None => {
                    let text = || {
                        format!(
                            "`{name}` has no variable `{}`; such tags are not read",
                            tag.name.escape_ascii()
                        )
                    };
                    self.warn(format!("{name} tag"), || document.place(tag.name), text);
                }
            }
        }
        for (index, (field, given)) in fields.iter().zip(texts).enumerate() {
            let (table, text) = (&mut self.tables[agent], given.unwrap_or_default());
            let has_text = self.layout.has_text;
            if given.is_none() && !has_text {
                table.lacking[index].get_or_insert_with(|| document.place(block.name));
            }
            let mut parser =
                Parser { rest: text, columns: &mut table.columns, has_text, doubt: None };
            let read = if given.is_some() {
                parser.given(&field.shape)
            } else {
                parser.whole(&field.shape)
            };
            read.map_err(|fault| {
                document.refuse(text, format!("`{name}.{}`: {fault}", field.name))
            })?;
            if let Some(doubt) = parser.doubt {
                let whole = || format!("{name}.{}", field.name);
                self.doubt(whole(), (document, text), || format!("`{}`: {doubt}", whole()))?;
            }
        }
        self.tables[agent].columns.end_row();
        self.tables[agent].rows += 1;
        Ok(())
    }

    fn finish(self, mut setup: Setup, path: &Path) -> Input {
        let (is_xmml, source) = (self.layout.has_text, path.display().to_string());
        for (constant, text) in self.model.parameters.iter().zip(self.constants) {
            let is_character =
                matches!(constant.ty, Type::Scalar(it) if crate::flame::layout::is_character(it));
            let usual = is_xmml.then(|| if is_character { "32" } else { "0" }.into());
            setup = text
                .or(usual)
                .into_iter()
                .fold(setup, |setup, text| setup.set_default(&constant.name, text));
        }
        for ((agent, record), table) in
            self.model.agents.iter().zip(&self.layout.agents).zip(self.tables)
        {
            // A Rust model has one column for each variable, and defaults of its own.
            let columns = record.columns.iter().zip(table.columns.0).enumerate();
            let given = columns.filter(|(index, _)| is_xmml || table.is_given[*index]);
            let population = given
                .fold(Population::new(&source, table.rows), |all, (_, (column, values))| {
                    all.with(&column.name, values)
                });
            if agent.kind == Kind::Agents {
                setup = setup.start_with(&agent.name, population);
            }
        }
        let setup = setup.after_step(if is_xmml { self.step } else { 0 });
        Input { setup, outlets: self.outlets, files: self.files }
    }
}
