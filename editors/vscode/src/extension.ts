import * as path from "node:path";
import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

function program(): string {
  return vscode.workspace.getConfiguration("samlc").get("path", "samlc");
}

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  context.subscriptions.push(vscode.commands.registerCommand("samlc.checkProperty", () => checkProperty(context)));
  client = new LanguageClient(
    "samlc",
    { command: program(), args: ["lsp"] },
    {
      documentSelector: ["saml", "prism", "pctl"].map((language) => ({ language })),
      initializationOptions: vscode.workspace.getConfiguration().get("samlc"),
      synchronize: {
        configurationSection: "samlc",
        fileEvents: vscode.workspace.createFileSystemWatcher("**/*.{saml,osaml,prism,pm,nm,sm}"),
      },
    },
  );
  try {
    await client.start();
  } catch {
    void vscode.window.showErrorMessage(`Cannot start "${program()}". Install samlc, or set samlc.path.`);
  }
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) {
    await client.stop();
  }
}

/** The arguments that name the model and its properties, or nothing if the user backs out. */
async function askForSubject(editor: vscode.TextEditor, memory: vscode.Memento): Promise<string[] | undefined> {
  const file = editor.document.uri.fsPath;
  if (editor.document.languageId === "pctl") {
    const picked = await vscode.window.showOpenDialog({
      title: "The model of these properties",
      defaultUri: vscode.Uri.file(path.dirname(file)),
    });
    return picked && [picked[0].fsPath, "--props", file];
  }
  const property = await vscode.window.showInputBox({
    prompt: "The property to check",
    value: editor.document.getText(editor.selection) || memory.get(`property ${file}`, "Pmax=? [F hazard]"),
  });
  if (!property) {
    return undefined;
  }
  await memory.update(`property ${file}`, property);
  return [file, "--", property];
}

async function checkProperty(context: vscode.ExtensionContext): Promise<void> {
  const [editor, memory] = [vscode.window.activeTextEditor, context.workspaceState];
  const subject = editor && (await editor.document.save()) && (await askForSubject(editor, memory));
  if (!subject) {
    return;
  }
  const constants = await vscode.window.showInputBox({
    prompt: "Values for open constants, if there are any",
    placeHolder: "N=4,p=0.1",
    value: memory.get(`constants ${subject[0]}`, ""),
  });
  if (constants === undefined) {
    return;
  }
  await memory.update(`constants ${subject[0]}`, constants);
  // A task shows progress and can be stopped, and no shell reads the property.
  const execution = new vscode.ProcessExecution(program(), ["pctl", ...(constants ? ["--const", constants] : []), ...subject]);
  await vscode.tasks.executeTask(new vscode.Task({ type: "process" }, vscode.TaskScope.Workspace, "pctl", "samlc", execution));
}
