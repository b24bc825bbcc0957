//! What the server offers, and which function answers each request.

use super::address::path_of;
use super::workspace::Workspace;
use super::{CANCEL_COMMAND, completion, diagnostics, hover, navigation, outline};
use crate::source::Span;
use lsp_server::ErrorCode;
use lsp_types::{Position, Range, TextEdit, Uri};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

pub(super) type Refusal = (ErrorCode, String);

/// What the editor has said that it can do.
#[derive(Clone, Copy)]
pub(super) struct Client {
    pub shows_progress: bool,
    pub watches_files: bool,
    nests_symbols: bool,
}

impl Client {
    pub fn with(capabilities: &Value) -> Client {
        let offers = |pointer: &str| capabilities.pointer(pointer) == Some(&Value::Bool(true));
        Client {
            shows_progress: offers("/window/workDoneProgress"),
            watches_files: offers("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            nests_symbols: offers("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
        }
    }
}

/// Asks the editor to tell of every change to a model on disk.
pub(super) fn watchers() -> Value {
    let options = json!({"watchers": [{"globPattern": "**/*.{saml,osaml,prism,pm,nm,sm}"}]});
    json!({"registrations": [{
        "id": "models",
        "method": "workspace/didChangeWatchedFiles",
        "registerOptions": options,
    }]})
}

pub(super) fn capabilities() -> Value {
    json!({
        "textDocumentSync": {"openClose": true, "change": 2, "save": true},
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": {"prepareProvider": true},
        "completionProvider": {"triggerCharacters": [".", "\""]},
        "documentSymbolProvider": true,
        "semanticTokensProvider": {
            "legend": {
                "tokenTypes": outline::TOKEN_TYPES,
                "tokenModifiers": outline::TOKEN_MODIFIERS,
            },
            "full": true,
        },
        "codeActionProvider": {"codeActionKinds": ["quickfix"]},
        "documentFormattingProvider": true,
        "executeCommandProvider": {"commands": [CANCEL_COMMAND]},
    })
}

pub(super) fn field<T: DeserializeOwned>(params: &Value, pointer: &str) -> Result<T, Refusal> {
    T::deserialize(params.pointer(pointer).unwrap_or(&Value::Null))
        .map_err(|error| (ErrorCode::InvalidParams, format!("`{pointer}`: {error}")))
}

pub(super) fn answer(
    workspace: &Workspace,
    client: Client,
    method: &str,
    params: &Value,
) -> Result<Value, Refusal> {
    let unknown = || (ErrorCode::MethodNotFound, format!("unknown method `{method}`"));
    let method = method.strip_prefix("textDocument/").ok_or_else(unknown)?;
    let uri: Uri = field(params, "/textDocument/uri")?;
    let path = path_of(&uri);
    let position = || field::<Position>(params, "/position");
    let Some(snapshot) = &workspace.snapshot(&path) else { return Ok(Value::Null) };
    let failed = |reason: String| (ErrorCode::RequestFailed, reason);
    Ok(match method {
        "hover" => json!(hover::hover(snapshot, position()?)),
        "definition" => json!(navigation::definition(workspace, snapshot, position()?)),
        "references" => json!(navigation::references(
            workspace,
            snapshot,
            position()?,
            params["context"]["includeDeclaration"] != false
        )),
        "prepareRename" => {
            json!(snapshot.range(navigation::renameable(snapshot, position()?).map_err(failed)?.0))
        }
        "rename" => json!(
            navigation::rename(
                workspace,
                snapshot,
                position()?,
                &field::<String>(params, "/newName")?
            )
            .map_err(failed)?
        ),
        "completion" => {
            let known =
                workspace.documents.get(&path).map_or(&[][..], |document| &document.known_symbols);
            json!(completion::completions(snapshot, known, position()?))
        }
        "documentSymbol" if client.nests_symbols => json!(outline::outline(snapshot)),
        "documentSymbol" => json!(outline::flattened(&outline::outline(snapshot), &uri, None)),
        "semanticTokens/full" => {
            json!(lsp_types::SemanticTokens {
                result_id: None,
                data: outline::semantic_tokens(snapshot)
            })
        }
        "codeAction" => json!(diagnostics::quick_fixes(
            workspace,
            snapshot,
            &uri,
            field::<Range>(params, "/range")?
        )),
        "formatting" => {
            let old = snapshot.text();
            let mut sources = crate::source::Sources::default();
            let file =
                sources.add(&snapshot.sources.file(snapshot.file).name, old.replace("\r\n", "\n"));
            let new = file.and_then(|file| crate::syntax::format(&sources, file, None)).ok();
            let whole =
                snapshot.range(Span { file: snapshot.file, start: 0, end: old.len() as u32 });
            let new =
                new.map(|new| if old.contains("\r\n") { new.replace('\n', "\r\n") } else { new });
            json!(new.map(|new| Vec::from_iter((new != old).then(|| TextEdit::new(whole, new)))))
        }
        _ => return Err(unknown()),
    })
}
