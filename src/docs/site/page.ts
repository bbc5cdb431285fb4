import { readFileSync } from "node:fs";
import { join } from "node:path";
import { maskSecrets } from "../../diagnostics/secrets.ts";
import { installFolder } from "../../project/install-folder.ts";
import { hash } from "../../stores/hash.ts";
import type { SiteData } from "./data.ts";

/** The whole site as one file. Its policy lets it run its own script and style, and load nothing. */
export function sitePage(data: SiteData): string {
  const script = bundled("site.js");
  const style = bundled("site.css");
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<title>Documentation</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<noscript>This page needs JavaScript.</noscript>
<script type="application/json" id="data">${embedded(data)}</script>
<script>${script}</script>
</body>
</html>
`;
}

function bundled(name: string): string {
  return readFileSync(join(installFolder(), "dist", name), "utf8");
}

function hashOf(text: string): string {
  return `'sha256-${hash("sha256", text, "base64")}'`;
}

/** JSON without a secret, and without a `<` that could end its element. */
function embedded(data: SiteData): string {
  const json = JSON.stringify(data, (_, value) => (typeof value === "string" ? maskSecrets(value) : value));
  return json.replaceAll("<", "\\u003c");
}
