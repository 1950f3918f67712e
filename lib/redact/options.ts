// The `redact` option, and the list that `redact: true` stands for.

/** What a hidden value is logged as. */
export const REDACTED = 'REDACTED'

/** Under `redact`, a longer text or error is cut, so that no request takes long to search. */
export const MAX_SEARCHED_BYTES = 128 * 1024

type Names = readonly string[]

export interface RedactRules {
  query?: Names | undefined
  paths?: Names | undefined
  headers?: Names | undefined
  cookies?: Names | undefined
  keys?: Names | undefined
  urlPasswords?: boolean | undefined
  ip?: boolean | { v4?: number | undefined; v6?: number | undefined } | undefined
}

export type RedactOptions = boolean | RedactRules

/** The lists are frozen, but typed as plain arrays so that they also fit `LogOptions`. */
interface DefaultRedaction {
  readonly query: string[]
  readonly headers: string[]
  readonly cookies: string[]
  readonly keys: string[]
  readonly urlPasswords: boolean
}

function frozen(names: string[]): string[] {
  Object.freeze(names)
  return names
}

export const defaultRedaction: DefaultRedaction = Object.freeze({
  query: frozen([
    '*token*',
    '*secret*',
    '*password*',
    '*passwd*',
    '*passphrase*',
    '*pwd*',
    '*pass_word*',
    '*pass-word*',
    'pass',
    '*_pass',
    '*-pass',
    'userpass',
    '*signature*',
    '*credential*',
    '*apikey*',
    '*api_key*',
    '*api-key*',
    '*api.key*',
    '*api key*',
    '*accesskey*',
    '*access_key*',
    '*access-key*',
    'authorization',
    'jwt',
    // OAuth
    'code',
    'code_verifier',
    'client_assertion',
    // The signed URLs of Azure, Google Cloud and CloudFront. The names above cover those of S3.
    'sig',
    'GoogleAccessId',
    'Key-Pair-Id',
  ]),
  headers: frozen([
    '*authorization*',
    'authentication',
    'x-auth',
    // Not `*token*` or `*credential*`, which would match X-RateLimit-Remaining-Tokens and
    // Access-Control-Allow-Credentials.
    '*token',
    '*token-*',
    '*credential',
    'x-credentials',
    '*secret*',
    '*password*',
    '*signature*',
    '*jwt*',
    '*apikey*',
    '*api_key*',
    '*api-key*',
    '*access-key*',
    '*auth-key',
    '*subscription-key',
    'x-functions-key',
  ]),
  cookies: frozen(['*']),
  // Not `code`, which in an object is an error's code or a product's.
  keys: frozen([
    '*password*',
    '*passwd*',
    '*passphrase*',
    'pass',
    '*pwd',
    '*secret*',
    '*token*',
    '*apikey*',
    '*api_key*',
    '*api-key*',
    '*accesskey*',
    '*access_key*',
    '*access-key*',
    '*privatekey*',
    '*private_key*',
    'credential',
    'credentials',
    'jwt',
    'auth',
    '*authorization',
    '*cookie',
    'cookies',
  ]),
  urlPasswords: true,
})

export function resolveRules(options: RedactOptions | undefined): RedactRules {
  if (options === true) return defaultRedaction
  return options || {}
}

/** Only `paths` depends on the prefix of the log's registration. */
export function dependsOnPrefix(options: RedactOptions | undefined): boolean {
  return Boolean(resolveRules(options).paths?.length)
}
