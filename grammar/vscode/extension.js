// Starts `nenkin lsp` for .plan files.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = async () => {
  const command = vscode.workspace.getConfiguration("nenkin").get("command");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "nenkin" }));
  client = new LanguageClient("nenkin", "nenkin", { command, args: ["lsp"] }, { documentSelector });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(`Cannot start "${command} lsp". Set nenkin.command to the program's full path.`);
  }
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);
