//! JSON values that know their place. Each is parsed only as far as it is looked into.

pub(super) use crate::source::Checked;
use crate::source::{Code, FileId, Span};
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::value::RawValue;

/// A longer value is shown by its first character.
const LONGEST_SHOWN: usize = 80;

pub(super) fn bad<T>(
    message: impl Into<String>,
    span: Span,
    label: impl Into<String>,
) -> Checked<T> {
    Err(Box::new(Code::BadJani.error(message).at(span, label)))
}

pub(super) fn refused<T>(what: &str, span: Span) -> Checked<T> {
    crate::source::refused(what, span, "used here")
}

#[derive(Clone, Copy)]
pub(super) struct Json<'a> {
    pub text: &'a str,
    start: usize,
    file: FileId,
}

pub(super) struct Object<'a> {
    fields: IndexMap<String, Json<'a>, hashbrown::DefaultHashBuilder>,
    /// Of its operator or its name, if it has one.
    pub span: Span,
}

impl<'a> Json<'a> {
    pub fn parse(text: &'a str, file: FileId) -> Checked<Json<'a>> {
        let whole = Json { text, start: 0, file };
        serde_json::from_str(text).map(|raw| whole.part(raw)).map_err(|error| {
            let line: usize =
                text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let near = (line + error.column().saturating_sub(1)).min(text.len());
            let start = (0..=near).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
            let end = start + text[start..].chars().next().map_or(0, char::len_utf8);
            let reason = error.to_string();
            let message = format!(
                "this is not JSON: {}",
                reason.split(" at line").next().unwrap_or_default()
            );
            let span = Span { file, start: start as u32, end: end as u32 };
            Box::new(Code::Syntax.error(message).at(span, "noticed here"))
        })
    }

    fn part(self, raw: &'a RawValue) -> Json<'a> {
        let text = raw.get();
        Json { text, start: self.start + text.as_ptr().addr() - self.text.as_ptr().addr(), ..self }
    }

    pub fn span(self) -> Span {
        let is_short = self.text.len() <= LONGEST_SHOWN && !self.text.contains('\n');
        let length = if is_short { self.text.len() } else { 1 };
        Span { file: self.file, start: self.start as u32, end: (self.start + length) as u32 }
    }

    pub fn read<T: Deserialize<'a>>(self, expected: &str) -> Checked<T> {
        serde_json::from_str(self.text)
            .or_else(|_| bad(format!("expected {expected}"), self.span(), "not this"))
    }

    pub fn string(self) -> Checked<String> {
        self.read("a string")
    }

    pub fn array(self) -> Checked<Vec<Json<'a>>> {
        let items = self.read::<Vec<&RawValue>>("an array")?;
        Ok(items.into_iter().map(|raw_value| self.part(raw_value)).collect())
    }

    pub fn object(self) -> Checked<Object<'a>> {
        let mut fields = IndexMap::default();
        for (key, value) in self.read::<Pairs<'a>>("an object")?.0 {
            if let Some(first) = fields.insert(key, self.part(value)) {
                return bad("a key is given twice", first.span(), "another value follows this one");
            }
        }
        let telling = fields.get("op").or(fields.get("name"));
        Ok(Object { span: telling.unwrap_or(&self).span(), fields })
    }
}

/// The fields of an object as they are written. A map would drop all but one with the same key.
struct Pairs<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Pairs<'a> {
    fn deserialize<D: serde::Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Pairs(Vec::new()))
    }
}

impl<'a> serde::de::Visitor<'a> for Pairs<'a> {
    type Value = Self;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<M: serde::de::MapAccess<'a>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(pair) = map.next_entry()? {
            self.0.push(pair);
        }
        Ok(self)
    }
}

impl<'a> Object<'a> {
    pub fn optional(&self, key: &str) -> Option<Json<'a>> {
        self.fields.get(key).copied().filter(|field| field.text != "null")
    }

    pub fn values(&self) -> impl Iterator<Item = Json<'a>> {
        self.fields.values().copied()
    }

    pub fn get(&self, key: &str) -> Checked<Json<'a>> {
        self.optional(key)
            .map_or_else(|| bad(format!("`{key}` is missing"), self.span, "in this object"), Ok)
    }

    pub fn string(&self, key: &str) -> Checked<String> {
        self.get(key)?.string()
    }

    pub fn flag(&self, key: &str) -> Checked<bool> {
        self.optional(key).map_or(Ok(false), |json| json.read("`true` or `false`"))
    }

    /// Empty if it is missing.
    pub fn list(&self, key: &str) -> Checked<Vec<Json<'a>>> {
        self.optional(key).map_or(Ok(Vec::new()), Json::array)
    }

    pub fn objects(&self, key: &str) -> Checked<Vec<Object<'a>>> {
        self.list(key)?.into_iter().map(Json::object).collect()
    }

    /// The expression within a field such as `"guard": {"exp": ...}`.
    pub fn wrapped(&self, key: &str) -> Checked<Option<Json<'a>>> {
        self.optional(key).map(|json| json.object()?.get("exp")).transpose()
    }

    /// A misspelt key would otherwise change the model silently. `x-` marks a tool's own keys.
    pub fn check_keys(&self, known: &[&str]) -> Checked<()> {
        let is_known =
            |key: &str| known.contains(&key) || key == "comment" || key.starts_with("x-");
        let Some((key, value)) = self.fields.iter().find(|field| !is_known(field.0)) else {
            return Ok(());
        };
        let error = Code::Unsupported.error(format!("samlc does not read `{key}` here"));
        Err(error.at(value.span(), "its value").suggest(key, known.iter().copied()).into())
    }
}
