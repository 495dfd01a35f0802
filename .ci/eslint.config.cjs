// ESLint's recommended rules, for every script but those that were written before there was a linter.
const js = require("@eslint/js");
const globals = require("globals");

module.exports = [
  {
    ignores: [
      "cpshunt/desk/web/static/{api,desk,dialogs,dom,incidents,kinds,lists}.js",
      "cpshunt/report/page/{chart,diagram,page,player,view}.js",
    ],
  },
  js.configs.recommended,
  { languageOptions: { globals: globals.browser } },
  // These are joined into one script, and name in a comment what they take from each other.
  { files: ["cpshunt/report/page/*.js"], languageOptions: { sourceType: "script" } },
];
