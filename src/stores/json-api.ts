import { messageOf, TxError } from "../diagnostics/diagnostic.ts";
import { maskSecrets } from "../diagnostics/secrets.ts";

const ANSWER_MILLISECONDS = 30_000;
const LONGEST_REASON = 300;

/** A catalog server that speaks JSON over HTTP. */
export interface JsonApi {
  /** For messages. */
  readonly name: string;
  readonly url: string;
  readonly token?: string;
  readonly signal?: AbortSignal;
}

export class ApiError extends TxError {
  constructor(
    message: string,
    /** Absent if no answer came. */
    readonly status?: number,
  ) {
    super(maskSecrets(message), {
      hint: status === 401 || status === 403 ? "check the token in the profile" : undefined,
    });
  }
}

export interface ApiRequest<Answer> {
  readonly method?: "GET" | "POST" | "DELETE";
  /** With its query, all encoded. */
  readonly path: string;
  readonly body?: object;
  /** Absent if the answer does not matter. */
  readonly answer?: { safeParse(data: unknown): { data?: Answer } };
}

export async function callApi<Answer>(api: JsonApi, request: ApiRequest<Answer> & { answer: object }): Promise<Answer>;
export async function callApi(api: JsonApi, request: ApiRequest<never>): Promise<undefined>;
export async function callApi<Answer>(api: JsonApi, request: ApiRequest<Answer>): Promise<Answer | undefined> {
  const { status, text } = await send(api, request);
  const data = parse(text);
  if (status < 200 || status > 299) {
    // Unity Catalog gives `message`, and Iceberg's catalogs `error.message`.
    const reason = String(data?.message ?? data?.error?.message ?? "").slice(0, LONGEST_REASON);
    throw new ApiError(`${api.name} at ${api.url} answered ${status}${reason && `: ${reason}`}`, status);
  }
  const answer = request.answer?.safeParse(data).data;
  if (request.answer && answer === undefined) {
    throw new ApiError(`the answer from ${api.url} is not that of ${api.name}`);
  }
  return answer;
}

async function send(
  { name, url, token, signal }: JsonApi,
  { method, path, body }: ApiRequest<unknown>,
): Promise<{ status: number; text: string }> {
  try {
    const response = await fetch(`${url}${path}`, {
      method,
      headers: {
        ...(body && { "content-type": "application/json" }),
        ...(token && { authorization: `Bearer ${token}` }),
      },
      body: body && JSON.stringify(body),
      redirect: "manual",
      signal: AbortSignal.any([AbortSignal.timeout(ANSWER_MILLISECONDS), ...(signal ? [signal] : [])]),
    });
    return { status: response.status, text: await response.text() };
  } catch (error) {
    const cause = error instanceof Error ? (error.cause ?? error) : error;
    throw new ApiError(`${name} at ${url} cannot be reached: ${messageOf(cause)}`);
  }
}

function parse(text: string): { message?: unknown; error?: { message?: unknown } } | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
