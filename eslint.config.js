import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target/", ".tools/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  {
    files: ["src/serve/page/**", "examples/**", "python/**"],
    languageOptions: { globals: globals.browser },
    rules: {
      // Scene and file names must stay text.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property })),
      ],
    },
  },
  {
    // These run in Node, and pass functions to the browser.
    files: ["tests/**", "benches/**"],
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
  },
];
