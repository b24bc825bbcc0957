// Runs the grammars through the tokenizer of VS Code itself.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import test from "node:test";

const require = createRequire(import.meta.url);
const [oniguruma, textmate] = ["vscode-oniguruma", "vscode-textmate"].map(require);
await oniguruma.loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async (scope) => require(`../syntaxes/${scope.replace("source.", "")}.tmLanguage.json`),
});

async function tokenize(language, text) {
  const grammar = await registry.loadGrammar(`source.${language}`);
  const tokens = [];
  let state = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const result = grammar.tokenizeLine(line, state);
    tokens.push(...result.tokens.map((token) => [line.slice(token.startIndex, token.endIndex), token.scopes.at(-1)]));
    state = result.ruleStack;
  }
  return { tokens, depth: state.depth };
}

const cases = [
  ["saml", "constant double p := 1.5e-3; // note", { constant: "keyword", double: "storage", "1.5e-3": "constant.numeric", "// note": "comment" }],
  ["saml", "module tank\n  level : [0..3] init 0;", { module: "keyword", tank: "entity.name", 3: "constant.numeric", "..": "keyword.operator", init: "keyword" }],
  ["saml", "  else -> choice (1:(x'=min(x, 2)));", { else: "keyword", choice: "keyword", "x'": "variable.other.assigned", min: "support.function" }],
  ["saml", "pt_persistent_failure_module stuck\n  failure_rate := 2 per min;", { stuck: "entity.name", failure_rate: "keyword", per: "keyword", min: "support.constant" }],
  ["saml", "  speed > floor & demand -> (data'=start + step);\n  rate : bool;", { speed: "variable", floor: "variable", demand: "variable", start: "variable", step: "variable", rate: "variable" }],
  ["saml", "architecture shop\n  host front speed 40;\nendarchitecture", { host: "keyword", speed: "keyword", endarchitecture: "keyword" }],
  ["saml", "import std.voter;\ninstance v := voter(2, a.ok);", { import: "keyword", instance: "keyword", "a.ok": "variable" }],
  ["saml", "/* module\nmodule */ formula f := true;", { "module ": "comment", f: "entity.name", true: "constant.language" }],
  ["prism", "ctmc\nconst int T;\n[go] F<T -> (F'=1);", { ctmc: "storage", T: "variable", F: "variable" }],
  ["pctl", 'R{"cost"}max=? [F "done"]', { R: "keyword.operator.word", max: "keyword.operator.word", F: "keyword.operator.word", '"done"': "string" }],
  ["pctl", "P>=0.9 [a U[1,2] A [G b]]", { P: "keyword.operator.word", U: "keyword.operator.word", A: "keyword.operator.word", G: "keyword.operator.word" }],
];

for (const [language, text, expected] of cases) {
  test(text, async () => {
    const { tokens } = await tokenize(language, text);
    for (const [word, scope] of Object.entries(expected)) {
      const found = tokens.filter(([own]) => own === word);
      assert.ok(found.length > 0 && found.every(([, own]) => own.startsWith(scope)), `${word}: ${JSON.stringify(tokens)}`);
    }
  });
}

test("every example closes each region that it opens", async () => {
  const names = readdirSync("../../examples").filter((name) => /\.(saml|prism|props)$/.test(name));
  assert.ok(names.length > 5);
  for (const name of names) {
    assert.equal((await tokenize("saml", readFileSync(`../../examples/${name}`, "utf8"))).depth, 1, name);
  }
});
