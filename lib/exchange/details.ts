// `request.apacheLog`: the values that the app and the rules set for a request.

import type { FastifyRequest } from 'fastify'
import type { ApacheLogDetails } from '../../types/decorators'
import { valueToBytes, toText, type Bytes } from '../text/bytes'

type Values = Record<string, string | undefined>

/** Below this size, searching the names is cheaper than building an index of them. */
const MIN_INDEXED_NAMES = 32

/** The values that the original request had at the time of an internal redirect. */
export interface OriginalDetails extends Pick<ApacheLogDetails, 'env' | 'notes' | 'user'> {
  status: number | undefined
}

/** The methods are static so that the app, which receives the instance, does not see them. */
export class RequestDetails implements ApacheLogDetails {
  // These have no prototype, so that a name such as `constructor` is an ordinary key.
  env: Values = Object.create(null)
  notes: Values = Object.create(null)
  user: string | undefined
  logname: string | undefined
  filename: string | undefined
  error: unknown
  readonly internalRedirect: (url: string) => void
  /** Variables that a rule copied from the request and that are not UTF-8. They stay bytes. */
  #undecoded: Map<string, Bytes> | undefined
  /** For each large set of values, its keys by their lower-case form. */
  #indexes: Map<Values, Map<string, string>> | undefined

  constructor(internalRedirect: (url: string) => void) {
    this.internalRedirect = internalRedirect
  }

  /** An undefined value unsets the variable. */
  static setVariable(details: RequestDetails, name: string, value: Bytes | undefined): void {
    const { env } = details
    const key = details.#findKey(env, name) ?? name
    const index = details.#indexes?.get(env)
    if (value === undefined) {
      delete env[key]
      index?.delete(key.toLowerCase())
      return
    }
    const text = toText(value)
    if (text === undefined) {
      details.#undecoded ??= new Map()
      details.#undecoded.set(key, value)
    } else {
      details.#undecoded?.delete(key)
    }
    env[key] = text ?? value
    index?.set(key.toLowerCase(), key)
  }

  static lookUp(
    details: RequestDetails,
    values: Values | undefined,
    name: string,
  ): Bytes | undefined {
    // The app may have replaced `env` or `notes` with null.
    if (!values) return undefined
    const key = details.#findKey(values, name)
    if (key === undefined) return undefined
    const value = values[key]
    return details.#undecoded?.get(key) === value ? value : valueToBytes(value)
  }

  /** Call this after the app's code has run, because the app can add names directly. */
  static resetIndexes(details: RequestDetails | undefined): void {
    if (details !== undefined) details.#indexes = undefined
  }

  /** As in Apache, names are case-insensitive. */
  #findKey(values: Values, name: string): string | undefined {
    if (Object.hasOwn(values, name)) return name
    const lowerName = name.toLowerCase()
    const index = this.#indexes?.get(values)
    if (index !== undefined) return index.get(lowerName)

    const keys = Object.keys(values)
    if (keys.length >= MIN_INDEXED_NAMES) {
      // Reversed, so that the first of two spellings wins.
      const pairs = keys.toReversed().map((key) => [key.toLowerCase(), key] as const)
      this.#indexes ??= new Map()
      this.#indexes.set(values, new Map(pairs))
    }
    return keys.find((key) => key.length === name.length && key.toLowerCase() === lowerName)
  }
}

type User = string | Record<string, unknown> | null | undefined

/** The user that an auth plugin set on the request, or Express middleware on the raw request. */
export function authenticatedUser(request: FastifyRequest | undefined): string | undefined {
  if (request === undefined) return undefined
  try {
    return userNameOf(request) ?? userNameOf(request.raw)
  } catch {
    return undefined // A getter may throw if nobody is signed in.
  }
}

function userNameOf(request: object): string | undefined {
  const { user } = request as { user?: User }
  if (typeof user !== 'object') return typeof user === 'string' ? user : undefined
  const name = user?.username ?? user?.sub ?? user?.id
  return name === undefined || name === null ? undefined : String(name)
}
