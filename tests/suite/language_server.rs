//! Each feature of `samlc lsp`.

use crate::editor::{Editor, range};
use crate::support::repository;
use serde_json::{Value, json};

const TANK: &str = "import \"parts.saml\";\r
time_step := 30 min;\r
constant int top := 2 + 1;\r
module tank\r
  // How full it is, 🚰 by 🚰.\r
  level : [0..top] init 1;\r
  /* 🚰é */ level < top & !inlet.stuck -> (level'=level + 1);\r
  else -> true;\r
endmodule\r
instance inlet := valve(0.2);\r
label \"full\" := level = top;\r
";
const PARTS: &str = "// A valve that can stick.
template valve(double rate)
  pt_persistent_failure_module stuck
    failure_rate := rate per h;
  endpt_persistent_failure_module
endtemplate
";

fn workspace() -> (Editor, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("tank.saml", TANK),
        ("parts.saml", PARTS),
        ("tank.props", "P=? [!inlet.stuck U \"full\" & level > 0]\n"),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut editor = Editor::start(
        folder.path(),
        json!({"maxStates": 1_000_000_000, "maxSeconds": 1000, "constants": {"n": 2}}),
    );
    assert_eq!(editor.open("tank.saml", TANK), [] as [Value; 0]);
    (editor, folder)
}

fn at(line: usize, character: usize) -> Value {
    json!({"position": {"line": line, "character": character}})
}

fn all<'a>(list: &'a Value, field: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().map(|item| &item[field]).collect()
}

#[test]
fn diagnostics_follow_edits_and_offer_their_fix() {
    let (mut editor, _folder) = workspace();
    let found = editor.edit("tank.saml", range(6, 12, 17), "levle");
    assert_eq!(
        (found.len(), &found[0]["code"], &found[0]["range"]),
        (1, &json!("unknown-name"), &range(6, 12, 17))
    );
    let fixes = editor.ask(
        "codeAction",
        "tank.saml",
        json!({"range": range(6, 13, 13), "context": {"diagnostics": []}}),
    );
    assert_eq!(
        fixes[0]["edit"]["changes"][editor.uri("tank.saml")],
        json!([{"range": range(6, 12, 17), "newText": "level"}])
    );
    assert!(editor.edit("tank.saml", range(6, 12, 17), "level").is_empty());
    editor.edit("tank.saml", range(6, 18, 19), "≤");
    assert_eq!(
        editor.ask("codeAction", "tank.saml", json!({"range": range(6, 0, 30)}))[0]["title"],
        "Change to `<=`"
    );
}

#[test]
fn an_edit_of_an_import_reaches_its_users_and_properties_know_their_model() {
    let (mut editor, _folder) = workspace();
    assert!(editor.open("parts.saml", PARTS).is_empty());
    editor.notify("textDocument/didChange", json!({"textDocument": {"uri": editor.uri("parts.saml"), "version": 1}, "contentChanges": [{"text": PARTS.replace("rate per", "true per")}]}));
    let found = editor.diagnostics("tank.saml");
    assert_eq!(
        (&found[0]["range"], &found[0]["relatedInformation"][0]["location"]["range"]),
        (&range(9, 9, 14), &range(3, 20, 24))
    );
    editor.edit("parts.saml", Value::Null, PARTS);
    assert_eq!(editor.open("tank.props", "P=? [F \"ful\"]")[0]["code"], "unknown-name");
}

#[test]
fn hover_tells_type_range_value_probability_and_comment() {
    let (mut editor, _folder) = workspace();
    let per_step = format!("`{:.12}", -(-0.1_f64).exp_m1());
    for (line, character, wanted) in [
        (6, 13, &["`int`", "`[0..3]`", "at first `1`", "How full it is"][..]),
        (6, 21, &["Constant", "the value `3`"]),
        (6, 35, &["Failure mode", &per_step]),
        (9, 19, &["template valve(double rate)", "A valve that can stick."]),
    ] {
        let shown =
            editor.ask("hover", "tank.saml", at(line, character))["contents"]["value"].take();
        assert!(wanted.iter().all(|part| shown.as_str().unwrap().contains(part)), "{shown}");
    }
    assert_eq!(editor.ask("hover", "tank.saml", at(4, 8)), Value::Null);
}

#[test]
fn definitions_lead_across_imports_and_into_the_standard_library() {
    let (mut editor, _folder) = workspace();
    for (line, character, file, place) in [
        (6, 45, "tank.saml", range(5, 2, 7)),
        (6, 28, "tank.saml", range(9, 9, 14)),
        (6, 35, "parts.saml", range(2, 31, 36)),
        (0, 9, "parts.saml", range(0, 0, 0)),
    ] {
        assert_eq!(
            editor.ask("definition", "tank.saml", at(line, character)),
            json!({"uri": editor.uri(file), "range": place})
        );
    }
    editor.open("other.saml", "import std.timer;\ninstance t := timer(2, true);");
    let found = editor.ask("definition", "other.saml", at(1, 15));
    let text =
        std::fs::read_to_string(found["uri"].as_str().unwrap().strip_prefix("file://").unwrap())
            .unwrap();
    assert!(
        text.lines()
            .nth(found["range"]["start"]["line"].as_u64().unwrap() as usize)
            .unwrap()
            .starts_with("template timer")
    );
}

#[test]
fn references_and_renaming_reach_files_that_are_not_open() {
    let (mut editor, _folder) = workspace();
    let uses = editor.ask(
        "references",
        "tank.saml",
        json!({"position": at(5, 3)["position"], "context": {"includeDeclaration": false}}),
    );
    assert_eq!(
        all(&uses, "range"),
        [
            &range(0, 29, 34),
            &range(6, 12, 17),
            &range(6, 43, 48),
            &range(6, 50, 55),
            &range(10, 16, 21)
        ]
    );
    let rename = |editor: &mut Editor, line, character, new: &str| {
        editor.ask(
            "rename",
            "tank.saml",
            json!({"position": at(line, character)["position"], "newName": new}),
        )
    };
    let changes = rename(&mut editor, 6, 35, "jammed")["changes"].take();
    for (file, place) in [
        ("parts.saml", range(2, 31, 36)),
        ("tank.saml", range(6, 33, 38)),
        ("tank.props", range(0, 12, 17)),
    ] {
        assert_eq!(changes[editor.uri(file)], json!([{"range": place, "newText": "jammed"}]));
    }
    assert_eq!(
        rename(&mut editor, 10, 8, "brim")["changes"][editor.uri("tank.props")][0]["range"],
        range(0, 21, 25)
    );
    assert_eq!(rename(&mut editor, 5, 3, "top")["message"], "`top` is declared already");
    assert_eq!(rename(&mut editor, 5, 3, "module")["message"], "`module` cannot be a name");
}

#[test]
fn renaming_follows_the_copies_of_a_prism_module() {
    let (mut editor, _folder) = workspace();
    editor.open(
        "m.prism",
        "module a x : bool; [go] !x & !y -> (x'=true); endmodule\nmodule b = a [x=y, \
         y=x] endmodule",
    );
    let changes =
        editor.ask("rename", "m.prism", json!({"position": at(0, 9)["position"], "newName": "z"}))
            ["changes"][editor.uri("m.prism")]
        .take();
    assert_eq!(
        all(&changes, "range"),
        [
            &range(0, 9, 10),
            &range(0, 25, 26),
            &range(0, 36, 37),
            &range(1, 14, 15),
            &range(1, 21, 22)
        ]
    );
}

#[test]
fn completion_fits_its_place_in_a_half_written_file() {
    let (mut editor, _folder) = workspace();
    let start = &TANK[..TANK.find("  else").unwrap()];
    for (typed, offered, withheld) in [
        ("  lev", "level", "full"),
        ("  inlet.", "inlet.stuck", "level"),
        ("  \"", "full", "top"),
        ("  ", "endmodule", "full"),
        ("import ", "std.voter", "top"),
    ] {
        editor.edit("tank.saml", Value::Null, &format!("{start}{typed}"));
        let items = editor.ask("completion", "tank.saml", at(7, typed.len()));
        assert!(
            all(&items, "label").contains(&&json!(offered))
                && !all(&items, "label").contains(&&json!(withheld)),
            "{typed}: {items}"
        );
    }
    editor.open("parts.saml", PARTS);
    assert!(
        all(&editor.ask("completion", "parts.saml", at(3, 21)), "label").contains(&&json!("stuck"))
    );
}

#[test]
fn the_outline_the_colours_and_the_layout_are_served() {
    let (mut editor, _folder) = workspace();
    let outline = editor.ask("documentSymbol", "tank.saml", json!({}));
    assert_eq!(all(&outline, "name"), ["top", "tank", "inlet", "full"]);
    assert_eq!(outline[1]["children"][0]["selectionRange"], range(5, 2, 7));

    editor.open(
        "words.saml",
        "/* 🚰\r\n🚰 */ constant int speed := 1;\r\nminimize m := P=? [F speed > 0];",
    );
    let comment = 0;
    let number = 1;
    let keyword = 3;
    let operator = 5;
    let variable = 6;
    let property = 8;
    let expected = [
        [0, 0, 5, comment, 0],
        [1, 0, 5, comment, 0],
        [0, 6, 8, keyword, 0],
        [0, 9, 3, keyword, 0],
        [0, 4, 5, variable, 3],
        [0, 9, 1, number, 0],
    ];
    let rest = [
        [1, 0, 8, keyword, 0],
        [0, 9, 1, property, 1],
        [0, 5, 1, operator, 0],
        [0, 5, 1, operator, 0],
        [0, 2, 5, variable, 2],
        [0, 8, 1, number, 0],
    ];
    assert_eq!(
        editor.ask("semanticTokens/full", "words.saml", json!({}))["data"],
        json!([expected.concat(), rest.concat()].concat())
    );

    assert_eq!(editor.ask("formatting", "tank.saml", json!({})), json!([]));
    editor.edit("tank.saml", range(7, 0, 2), "");
    assert_eq!(editor.ask("formatting", "tank.saml", json!({}))[0]["newText"], TANK);
}

#[test]
fn saving_explores_and_an_edit_clears_the_findings() {
    let (mut editor, _folder) = workspace();
    for (commands, code, state) in [
        ("x < n -> (x'=x+1); x > 0 -> true;", "guard-overlap", "(x=1)"),
        ("x < n -> (x'=x+1);", "guard-gap", "(x=2)"),
        ("true -> (x'=x+n);", "out-of-range", "(x=2)"),
        ("x < n -> true; x = 3 -> true;", "never-enabled", ""),
    ] {
        assert!(
            editor
                .edit(
                    "tank.saml",
                    Value::Null,
                    &format!("constant int n; module m x : [0..3]; {commands} endmodule")
                )
                .is_empty()
        );
        editor.notify(
            "textDocument/didSave",
            json!({"textDocument": {"uri": editor.uri("tank.saml")}}),
        );
        let found = editor.diagnostics("tank.saml");
        assert!(
            found[0]["code"] == code && found[0]["message"].as_str().unwrap().contains(state),
            "{found:?}"
        );
    }
    assert_eq!(
        editor.edit("tank.saml", range(0, 0, 0), "constant int spare;")[0]["code"],
        "unused"
    );
}

#[test]
fn a_long_exploration_leaves_the_server_free_and_can_be_cancelled() {
    let (mut editor, _folder) = workspace();
    editor.edit(
        "tank.saml",
        Value::Null,
        "module m x : [0..1000000000000]; true -> (x'=x+1); endmodule",
    );
    editor
        .notify("textDocument/didSave", json!({"textDocument": {"uri": editor.uri("tank.saml")}}));
    let begun = editor.wait_for(|message| message["params"]["value"]["kind"] == "begin");
    assert!(editor.ask("hover", "tank.saml", at(0, 9)).is_object());
    editor.notify("window/workDoneProgress/cancel", json!({"token": begun["params"]["token"]}));
    assert_eq!(
        editor.wait_for(|message| message["method"].is_string())["params"]["value"]["kind"],
        "end"
    );
}

#[test]
fn a_request_that_makes_no_sense_gets_an_error() {
    let (mut editor, _folder) = workspace();
    assert_eq!(editor.request("textDocument/hover", json!({}))["code"], -32602);
    assert_eq!(editor.request("no/such", json!({}))["code"], -32601);
    assert_eq!(editor.ask("hover", "tank.saml", at(99, 99)), Value::Null);
}

#[test]
fn every_prefix_of_every_example_is_survived() {
    let mut editor = Editor::start(&repository().join("examples"), Value::Null);
    let methods = [
        "hover",
        "completion",
        "definition",
        "documentSymbol",
        "semanticTokens/full",
        "formatting",
        "prepareRename",
    ];
    let mut prefixes = 0;
    for entry in ["examples", "examples/tutorial", "stdlib"]
        .iter()
        .flat_map(|folder| std::fs::read_dir(repository().join(folder)).unwrap())
        .filter(|entry| {
            !["Cargo.toml", "lib.rs"].map(Into::into).contains(&entry.as_ref().unwrap().file_name())
        })
    {
        let (name, Ok(text)) = (
            entry.as_ref().unwrap().file_name().into_string().unwrap(),
            std::fs::read_to_string(entry.unwrap().path()),
        ) else {
            continue;
        };
        editor.open(&name, "");
        for (end, _) in text.char_indices() {
            editor.edit(&name, Value::Null, &text[..end]);
            let answer = editor.ask(
                methods[prefixes % methods.len()],
                &name,
                at(text[..end].matches('\n').count(), end % 40),
            );
            assert!(answer["code"].is_null() || answer["code"] == -32803, "{answer}");
            prefixes += 1;
        }
        editor.notify("textDocument/didClose", json!({"textDocument": {"uri": editor.uri(&name)}}));
    }
    assert!(prefixes > 20_000);
}

const IMPORTER: &str =
    "import \"parts.saml\";\nmodule m x : bool; true -> (x'=top > 1); endmodule\n";

#[test]
fn a_rename_follows_an_import_that_changed_on_disk_under_any_form_of_uri() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().join("a[1] b");
    std::fs::create_dir(&root).unwrap();
    for start in ["file:", "file://", "file://localhost"] {
        std::fs::write(root.join("parts.saml"), "constant int top := 2;\n").unwrap();
        let mut editor =
            Editor::offering(json!({}), format!("{start}{}", root.display()), Value::Null);
        assert_eq!(editor.open("m.saml", IMPORTER), [Value::Null; 0]);
        std::fs::write(root.join("parts.saml"), "\n\nconstant int top := 2;\n").unwrap();
        let edit = editor.ask(
            "rename",
            "m.saml",
            json!({"position": range(1, 32, 32)["start"], "newName": "most"}),
        );
        let changes = edit["changes"].as_object().unwrap();
        assert_eq!(changes[&editor.uri("m.saml")][0]["range"], range(1, 31, 34));
        let (_, in_import) =
            changes.iter().find(|(uri, _)| uri.ends_with("/a%5B1%5D%20b/parts.saml")).unwrap();
        assert_eq!(in_import[0]["range"], range(2, 13, 16));
    }
}

#[test]
fn watchers_and_nested_symbols_depend_on_what_the_editor_offers() {
    let watching = json!({"workspace": {"didChangeWatchedFiles": {"dynamicRegistration": true}}});
    let mut editor = Editor::offering(watching, "file:///absent".to_owned(), Value::Null);
    let request = editor.wait_for(|message| message["method"] == "client/registerCapability");
    assert_eq!(request["params"]["registrations"][0]["method"], "workspace/didChangeWatchedFiles");
    editor.open("m.saml", "module m x : bool; true -> true; endmodule");
    let symbols = editor.ask("documentSymbol", "m.saml", json!({}));
    assert_eq!(all(&symbols, "name"), ["m", "x"]);
    assert_eq!(
        [&symbols[1]["containerName"], &symbols[1]["location"]["uri"]],
        ["m", "file:///absent/m.saml"]
    );
}
