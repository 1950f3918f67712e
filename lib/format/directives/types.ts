// The types that describe a directive. The table of built-in directives is in index.ts.

import type { Exchange } from '../../exchange/exchange'
import type { Redactor } from '../../exchange/headers'
import type { Dependency, Need } from '../../exchange/needs'
import type { cutValue } from '../values/cut'
import type { Value } from '../values/escape'
import type { Redaction } from '../../redact/index'

/** What a line can show of a failure: the error's message or stack, or that it was cut off. */
export type FailurePart = 'message' | 'stack' | 'abort'

export interface Directive {
  /**
   * Returns the value, not yet escaped. A number is written as a number in JSON. `level` is the
   * line's level, if its log has levels.
   */
  read: (exchange: Exchange, original: boolean, level?: string) => Value
  /** If true, the directive reads the original request unless the format has `>`. */
  original?: boolean | undefined
  /** The data that must be captured for this directive. */
  needs?: Need[]
  /** `read` calls a function of the app, which may return a new value each time. */
  callsApp?: true
  reads?: Dependency[]
  shows?: FailurePart[]
  /**
   * How the value is written in a plain-text line. By default it is escaped as in Apache.
   * `maxValueLength` does not cut a verbatim value.
   */
  render?: 'verbatim' | 'user' | 'coloredStatus' | undefined
  /** In text, the number is written with this many decimals, also if they are zeros. */
  decimals?: number
  /** Shortens the value for `maxValueLength`, if its end must be kept. */
  cut?: typeof cutValue | undefined
  /** A likely mistake in the argument, which is reported at start-up. */
  warning?: { problem: string; fix: string }
  /** Removes secrets from the value. Undefined if this log redacts nothing in such a value. */
  redact?: Redactor | undefined
  /** `read` already applies `redact`, so the compiler must not apply it again. */
  redactsItself?: true
}

/** Where a format was written, and where its lines go. */
export interface FormatUsage {
  /** The format comes from httpd.conf text. */
  inConfig?: boolean | undefined
  /** The lines go to a terminal that shows colors. */
  color?: boolean | undefined
}

/**
 * Creates a directive that depends on its argument or on the log. Runs once, at start-up.
 * `redaction` is undefined if the log hides nothing.
 */
export type DirectiveFactory = (
  argument: string,
  redaction: Redaction | undefined,
  usage: FormatUsage,
) => Directive

export type DirectiveDefinition = Directive | DirectiveFactory

/** Directives by letter. */
export type DirectiveTable = ReadonlyMap<string, DirectiveDefinition>

export function createDirective(
  definition: DirectiveDefinition,
  argument: string,
  redaction: Redaction | undefined,
  usage: FormatUsage = {},
): Directive {
  return typeof definition === 'function' ? definition(argument, redaction, usage) : definition
}
