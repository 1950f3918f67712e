// The public types of a format. They import nothing else from lib/, so the package ships no more.

import type { FastifyReply, FastifyRequest } from 'fastify'
import type { LogEntry } from '../../types/decorators'

/** Any value except a promise, because a line cannot wait. */
type FieldResult = string | number | bigint | boolean | null | undefined | NotPromise
type NotPromise = object & { then?: never }

/**
 * Fastify types these as `unknown`. A field function may not return `unknown`, because that could
 * be a promise. These types let `(request) => request.query` compile.
 */
interface ParsedRequestParts {
  query: object
  params: object
  body: FieldResult
}

/** Returns the value of one field in a JSON line. An object or a list is written as JSON. */
export type FieldFunction = (
  request: FastifyRequest & ParsedRequestParts,
  reply: FastifyReply,
  entry: LogEntry,
) => FieldResult

/** A format string, a function, a constant, or a list or object of these. */
export type JsonField =
  string | number | boolean | null | FieldFunction | JsonFormat | readonly JsonField[]

/** A format for JSON lines. */
export interface JsonFormat {
  [key: string]: JsonField
}

export type BuiltInNickname =
  | 'common'
  | 'clf'
  | 'vhost_common'
  | 'combined'
  | 'combinedio'
  | 'vhost_combined'
  | 'referer'
  | 'agent'
  | 'dev'
  | 'logfmt'
  | 'json'
  | 'ecs'
  | 'gcp'
  | 'otel'
  | 'pino'
