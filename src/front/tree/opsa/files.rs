//! Finds and parses the files of one model. No entity is expanded, and an include stays within the
//! folder of the file that names it.

use crate::source::{Code, Fallible, Fetch, FileId, Sources, Span, tidy};
use crate::tree::element::{Checked, bad, refused};
use roxmltree::{Document, Error, Node, ParsingOptions, TextPos};
use std::path::{Component, Path, PathBuf};

const MOST_FILES: usize = 1000;

/// An element of a file.
#[derive(Clone, Copy)]
pub(super) struct Tag<'a> {
    node: Node<'a, 'a>,
    file: FileId,
}

impl<'a> Tag<'a> {
    pub fn root(document: &'a Document<'a>, file: FileId) -> Tag<'a> {
        Tag { node: document.root_element(), file }
    }

    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// Of its name, which also tells it from all other tags.
    pub fn span(self) -> Span {
        let start = self.node.range().start + 1;
        self.span_of(start..start + self.name().len())
    }

    fn span_of(self, range: std::ops::Range<usize>) -> Span {
        let text = self.node.document().input_text();
        let end = (range.end..text.len()).find(|&end| text.is_char_boundary(end));
        Span { file: self.file, start: range.start as u32, end: end.unwrap_or(text.len()) as u32 }
    }

    /// Its value, and where that is written.
    pub fn optional(self, key: &str) -> Option<(&'a str, Span)> {
        let attribute = self.node.attribute_node(key)?;
        Some((attribute.value().trim(), self.span_of(attribute.range())))
    }

    pub fn attribute(self, key: &str) -> Checked<(&'a str, Span)> {
        match self.optional(key) {
            Some(found) if !found.0.is_empty() => Ok(found),
            _ => bad(format!("this `{}` has no `{key}`", self.name()), self.span(), "add one"),
        }
    }

    pub fn count(self, key: &str) -> Checked<usize> {
        let (text, span) = self.attribute(key)?;
        text.parse().or(bad(format!("`{text}` is no count"), span, "expected 0, 1, 2 or so on"))
    }

    fn elements(self) -> impl Iterator<Item = Tag<'a>> {
        self.node.children().filter(Node::is_element).map(move |node| Tag { node, ..self })
    }

    /// Without the labels and the attributes, which only describe it.
    pub fn children(self) -> impl Iterator<Item = Tag<'a>> {
        self.elements().filter(|tag| !matches!(tag.name(), "label" | "attributes"))
    }

    /// There must be just so many.
    pub fn operands<const N: usize>(self) -> Checked<[Tag<'a>; N]> {
        Vec::from_iter(self.children()).try_into().or_else(|found: Vec<Tag<'a>>| {
            let noun = if N == 1 { "element" } else { "elements" };
            let message = format!("`{}` holds {N} {noun}", self.name());
            bad(message, self.span(), format!("this holds {}", found.len()))
        })
    }

    pub fn label(self) -> Option<String> {
        let text = self.elements().find(|tag| tag.name() == "label")?.node.text()?;
        Some(text.split_whitespace().collect::<Vec<_>>().join(" "))
    }
}

/// The model's own file, the `further` ones, and all that they include, each once.
pub(super) fn gather(
    sources: &mut Sources,
    model: FileId,
    further: &[PathBuf],
    fetch: &mut Fetch<'_>,
) -> Fallible<Vec<FileId>> {
    let name = Path::new(&sources.file(model).name);
    let home = name.parent().unwrap_or(Path::new("")).to_owned();
    let mut seen: hashbrown::HashSet<String> = hashbrown::HashSet::from([tidy(name)]);
    let mut files = vec![model];
    let mut pending = Vec::from_iter(further.iter().map(|path| (path.clone(), None)));
    pending.extend(includes(sources, model).map_err(|error| *error)?);
    let mut position = 0;
    while let Some((path, named_at)) = pending.get(position).cloned() {
        position += 1;
        let name = tidy(&home.join(&path));
        if !seen.insert(name.clone()) {
            continue;
        }
        if files.len() == MOST_FILES {
            let message = format!("the model has more than {MOST_FILES} files");
            return Err(Code::TooLarge.error(message).into());
        }
        let folder = path.parent().map_or_else(PathBuf::new, Path::to_owned);
        let added = fetch(&path).and_then(|text| sources.add_in(folder, &name, text));
        let file = added.map_err(|mut failure| {
            named_at.into_iter().fold(failure.0.remove(0), |error, at| error.at(at, "named here"))
        })?;
        files.push(file);
        pending.extend(includes(sources, file).map_err(|error| *error)?);
    }
    Ok(files)
}

/// Each path from the model's folder, and where it is written.
fn includes(sources: &Sources, file: FileId) -> Checked<Vec<(PathBuf, Option<Span>)>> {
    let source = sources.file(file);
    if !source.text.contains("include") {
        return Ok(Vec::new());
    }
    let document = parse(&source.text, file)?;
    let tags = Tag::root(&document, file).children().filter(|tag| tag.name() == "include");
    let path = |tag: Tag<'_>| {
        if let Some((_, span)) =
            tag.optional("xpointer").filter(|attribute| !is_whole_model(attribute.0))
        {
            return refused("a part of another file", span, "an include brings a whole file");
        }
        let (written, span) = tag.optional("href").map_or_else(|| tag.attribute("file"), Ok)?;
        let is_inward =
            |part: Component<'_>| matches!(part, Component::Normal(_) | Component::CurDir);
        if written.contains(':') || !Path::new(written).components().all(is_inward) {
            let message = format!("`{written}` does not lie beside the model");
            return bad(message, span, "name it on the command line, with `--with FILE`");
        }
        Ok((source.folder.join(written), Some(span)))
    };
    tags.map(path).collect()
}

fn is_whole_model(pointer: &str) -> bool {
    pointer == "xpointer(/opsa-mef/*)"
}

pub(super) fn parse(text: &str, file: FileId) -> Checked<Document<'_>> {
    let place = |start: usize| {
        let length = text[start..].chars().next().map_or(0, char::len_utf8);
        Span { file, start: start as u32, end: (start + length) as u32 }
    };
    let entity = text.find("<!ENTITY");
    let options = ParsingOptions { allow_dtd: entity.is_none(), ..ParsingOptions::default() };
    let error = match (Document::parse_with_options(text, options), entity) {
        (Ok(document), _) => return Ok(document),
        (Err(Error::DtdDetected), Some(start)) => {
            return refused("XML entities", place(start), "write out what this stands for");
        }
        (Err(error), _) => error,
    };
    let start = match error {
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => {
            text.trim_end().char_indices().last().map_or(0, |index| index.0)
        }
        _ => offset(text, error.pos()),
    };
    let reason = error.to_string().replace(&format!(" at {}", error.pos()), "");
    let report = Code::Syntax.error(format!("this is not well-formed XML: {reason}"));
    Err(report.at(place(start), "noticed here").into())
}

fn offset(text: &str, TextPos { row, col }: TextPos) -> usize {
    let line: usize = text.split_inclusive('\n').take(row as usize - 1).map(str::len).sum();
    text[line..].char_indices().nth(col as usize - 1).map_or(text.len(), |found| line + found.0)
}
