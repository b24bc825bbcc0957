// Runs the extension's own code against stand-ins for VS Code and its language client.
import assert from "node:assert/strict";
import test from "node:test";
import { runInNewContext } from "node:vm";
import { createRequire } from "node:module";
import { buildSync } from "esbuild";

async function activated(languageId, replies) {
  const seen = { commands: {}, tasks: [] };
  const vscode = {
    commands: { registerCommand: (name, run) => (seen.commands[name] = run) },
    workspace: { getConfiguration: () => ({ get: (_, fallback) => fallback }), createFileSystemWatcher: () => ({}) },
    window: {
      activeTextEditor: { document: { languageId, uri: { fsPath: "/m/file" }, save: async () => true, getText: () => "" } },
      showInputBox: async () => replies.shift(),
      showOpenDialog: async () => [{ fsPath: "/m/model" }],
    },
    Uri: { file: (name) => name },
    TaskScope: {},
    ProcessExecution: function (program, words) { this.line = [program, ...words]; },
    Task: function (...parts) { this.line = parts.at(-1).line; },
    tasks: { executeTask: async (task) => seen.tasks.push(task.line) },
  };
  function LanguageClient(_, server) {
    this.start = async () => (seen.server = [server.command, ...server.args]);
  }
  const [module, stubs] = [{}, { vscode, "vscode-languageclient/node": { LanguageClient } }];
  const built = buildSync({ entryPoints: ["src/extension.ts"], format: "cjs", write: false });
  runInNewContext(built.outputFiles[0].text, { module, require: (name) => stubs[name] ?? createRequire(import.meta.url)(name) });
  await module.exports.activate({ subscriptions: [], workspaceState: { get: () => "", update: async () => {} } });
  await seen.commands["samlc.checkProperty"]();
  return seen;
}

test("it starts the server, and checks a property of the open model", async () => {
  const seen = await activated("saml", ["P=? [F x]", "N=2"]);
  assert.deepEqual(seen.server, ["samlc", "lsp"]);
  assert.deepEqual(seen.tasks, [["samlc", "pctl", "--const", "N=2", "/m/file", "--", "P=? [F x]"]]);
});

test("it checks an open property file against a chosen model", async () => {
  assert.deepEqual((await activated("pctl", [""])).tasks, [["samlc", "pctl", "/m/model", "--props", "/m/file"]]);
});

test("it runs nothing if the user backs out", async () => {
  assert.deepEqual((await activated("saml", [undefined])).tasks, []);
});
