import { messageOf, TxError } from "../../diagnostics/diagnostic.ts";
import { maskSecrets } from "../../diagnostics/secrets.ts";
import { storeOf } from "../address.ts";
import type { S3Settings } from "../store-options.ts";

/** What matters in an error of the SDK or of the network. */
export interface S3Failure {
  /** S3's code, such as `NoSuchKey`, or Node's, such as `ECONNREFUSED`. */
  readonly code: string;
  /** Undefined if no answer came. */
  readonly status?: number;
  readonly message: string;
}

interface SdkError extends Error {
  readonly code?: string;
  readonly $metadata?: { readonly httpStatusCode?: number };
  readonly $responseBodyText?: string;
}

interface Remedy {
  fits(failure: S3Failure, settings: S3Settings): boolean;
  hint(settings: S3Settings, address: string): string;
}

/** The SDK sets its clock by an answer that says the time is skewed, so the next attempt can succeed. */
const TRANSIENT_CODES =
  /^(ConditionalRequestConflict|OperationAborted|RequestTime(out|TooSkewed)|SlowDown|InternalError)$/;
const UNREACHABLE_CODES = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH)$/;
const CERTIFICATE_CODES = /CERT|UNABLE_TO_VERIFY|UNABLE_TO_GET_ISSUER/;
const NOT_TLS_CODES = /^(EPROTO|ERR_SSL_)/;

const hasCode =
  (pattern: RegExp) =>
  ({ code }: S3Failure): boolean =>
    pattern.test(code);

/** The first that fits is given. */
const REMEDIES: readonly Remedy[] = [
  {
    fits: hasCode(/^InvalidAccessKeyId$/),
    hint: ({ origin }) => `the server does not know the \`key_id\` in ${origin}`,
  },
  {
    fits: hasCode(/^SignatureDoesNotMatch$/),
    hint: ({ origin }) => `the \`secret\` in ${origin} does not belong to its \`key_id\``,
  },
  {
    fits: hasCode(/^(ExpiredToken|InvalidToken|TokenRefreshRequired)/),
    hint: ({ origin }) => `renew the \`session_token\` in ${origin}, or use \`provider: credential_chain\``,
  },
  { fits: hasCode(/^RequestTimeTooSkewed$/), hint: () => "set this machine's clock" },
  {
    fits: ({ code, status }) =>
      /^(AuthorizationHeaderMalformed|InvalidRegion|IllegalLocation)/.test(code) || status === 301,
    hint: ({ origin, region }) => `the bucket is not in \`${region}\`: set \`region\` in ${origin}`,
  },
  {
    fits: hasCode(/^(NoSuchBucket|InvalidBucketName)$/),
    hint: ({ urlStyle, endpoint }, address) =>
      `the server has no bucket ${storeOf(address)}: create it, or correct \`external_root\` or the location` +
      (endpoint && urlStyle === "vhost" ? "; most servers other than AWS also need `url_style: path`" : ""),
  },
  {
    fits: ({ status }) => status === 403 || status === 401,
    hint: ({ origin, keys }) =>
      keys
        ? `check \`key_id\` and \`secret\` in ${origin}, and what the bucket's policy allows them`
        : `there is no \`key_id\` and \`secret\` in ${origin}`,
  },
  {
    fits: hasCode(/^ERR_TLS_CERT_ALTNAME_INVALID$/),
    hint: ({ origin }) => `the certificate is for another host: check \`endpoint\` and \`url_style\` in ${origin}`,
  },
  {
    fits: hasCode(CERTIFICATE_CODES),
    hint: () =>
      "the server's certificate is not trusted: name its authority's PEM file as `ca_cert_file` under `settings`",
  },
  {
    fits: hasCode(NOT_TLS_CODES),
    hint: ({ origin }) => `the server does not speak TLS: set \`use_ssl: false\` in ${origin}`,
  },
  {
    fits: ({ message }, { useSsl }) => !useSsl && /HTTPS (server|port)/i.test(message),
    hint: ({ origin }) => `the server expects TLS: set \`use_ssl: true\` in ${origin}`,
  },
  {
    fits: ({ code }, { urlStyle, endpoint }) =>
      /^(ENOTFOUND|EAI_AGAIN)$/.test(code) && urlStyle === "vhost" && !!endpoint,
    hint: ({ origin }) => `check \`endpoint\` in ${origin}; most servers other than AWS need \`url_style: path\``,
  },
  {
    fits: ({ code, status }) => status === undefined || (status < 500 && code === "NotS3"),
    hint: ({ origin, endpoint }) =>
      `no S3 server answers at ${endpoint ?? "AWS"}: check that it runs, and \`endpoint\` and \`use_ssl\` in ${origin}`,
  },
];

export function readS3Failure(error: unknown): S3Failure {
  const { name, code, $metadata, $responseBodyText }: SdkError = error instanceof Error ? error : new Error();
  const status = $metadata?.httpStatusCode;
  const message = messageOf(error).split("\n", 1).join();
  if (messageOf(error).includes("Deserialization error") && code === undefined) {
    return {
      code: "NotS3",
      status,
      message: `the answer is not S3's: ${$responseBodyText?.trim().slice(0, 100) ?? ""}`,
    };
  }
  return { code: code ?? name, status: code === undefined ? status : undefined, message: message || (code ?? name) };
}

/** Whether the same request may yet succeed. A server that has never answered is more likely misnamed than down. */
export function isTransient({ code, status }: S3Failure, hasAnswered: boolean): boolean {
  if (status !== undefined) {
    return TRANSIENT_CODES.test(code) || status === 429 || (status >= 500 && status !== 501);
  }
  return !CERTIFICATE_CODES.test(code) && !NOT_TLS_CODES.test(code) && (hasAnswered || !isUnreachable(code));
}

function isUnreachable(code: string): boolean {
  return UNREACHABLE_CODES.test(code);
}

export class S3Error extends TxError {
  constructor(
    readonly failure: S3Failure,
    verb: string,
    address: string,
    settings: S3Settings,
  ) {
    const { code, status, message } = failure;
    const reason = status === undefined ? message : `${message} (${code}, HTTP ${status})`;
    super(maskSecrets(`cannot ${verb} ${address}: ${reason}`), {
      hint: REMEDIES.find((remedy) => remedy.fits(failure, settings))?.hint(settings, address),
    });
  }
}

/** Whether S3 answered with one of these statuses or codes. */
export function answered(error: unknown, ...answers: readonly (number | string)[]): boolean {
  return (
    error instanceof S3Error &&
    answers.some((answer) => answer === error.failure.status || answer === error.failure.code)
  );
}
