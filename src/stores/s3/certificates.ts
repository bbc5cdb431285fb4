import { readFileSync } from "node:fs";
import { TxError } from "../../diagnostics/diagnostic.ts";

export function readCaCertificates(file: string): string {
  let text: string;
  try {
    text = readFileSync(file, "utf8");
  } catch (cause) {
    throw new TxError(`\`ca_cert_file\` names ${file}, which cannot be read`, { cause });
  }
  if (!text.includes("-----BEGIN CERTIFICATE-----")) {
    throw new TxError(`\`ca_cert_file\` names ${file}, which holds no certificate in PEM form`, {
      hint: "a binary certificate is converted by `openssl x509 -inform der -in FILE -out ca.pem`",
    });
  }
  return text;
}
