// The form in which a config directive is implemented, and the checks of its arguments.

import type { Declaration } from '../hosts/declaration'
import type { Dependency } from '../exchange/needs'
import { quote, type ApacheLogError } from '../errors/errors'
import { configError } from './config-error'
import type { Definitions } from './definitions'
import type { ConfigFiles } from './files'
import type { Macros } from './macros'
import type { Scope } from './scope'
import type { SkippedLines } from './skipped-lines'

/** The parts of the config reader that a directive or a block can use. */
export interface ReaderState {
  readonly mainServer: Declaration
  readonly files: ConfigFiles
  readonly definitions: Definitions
  readonly macros: Macros
  readonly skippedLines: SkippedLines
  /** Reads a file, or a folder of files, as if its lines were written in the given scope. */
  include: (path: string, where: string, scope: Scope) => void
}

/** The directive or opening tag that is being read. */
export interface LineContext {
  /** The name of the directive or block, as the user spelled it. */
  name: string
  /** The text after the name, before variables are expanded. */
  argumentText: string
  where: string
  scope: Scope
  reader: ReaderState
}

/** Every supported directive and block has at least one argument. */
export type Arguments = [string, ...string[]]
/** For a directive whose `usage` has two or more required arguments. */
export type TwoOrMoreArguments = [string, string, ...string[]]

export interface ConfigDirective {
  /**
   * The arguments, as the error message shows them. This text also sets how many are accepted:
   * `name` is required, `[name]` is optional, and `...` allows any number of further arguments.
   */
  usage: string
  /** Runs before the arguments are checked, so it runs even if the line has a mistake. */
  prepare?(line: LineContext): void
  /** Runs after the arguments have been checked against `usage`. */
  apply(args: Arguments, line: LineContext): void
  /**
   * The values that the line changes. If the line has to be ignored, a warning is reported only
   * when a log depends on one of them. Without this function, the warning is always reported.
   */
  affects?(args: string[]): Dependency[]
  /** Whether a mistake in the line stops start-up, as it does in a log. See mistakes.ts. */
  isEssential?(line: LineContext): boolean
  /** The line defines the variables that `affects` returns. See mistakes.ts. */
  definesVariables?: true
  /**
   * Called if the line has a mistake. Stores the error under the name that the line would define,
   * such as a nickname, so that the error is thrown only if that name is used.
   */
  defineAsMistake?(args: string[], mistake: ApacheLogError, line: LineContext): void
  /** The directive is also applied inside <Location>. */
  allowedInLocation?: true
  /** The directive is also applied inside every unsupported block, except <Macro>. */
  allowedInAnyBlock?: true
}

/** The keys are directive names in lower case. */
export type ConfigDirectives = Record<string, ConfigDirective>

/** For `isEssential`, if every line of the directive or block is essential. */
export function always(): boolean {
  return true
}

export function checkArguments(
  args: string[],
  usage: string,
  { name, where }: LineContext,
): asserts args is Arguments {
  const parameters = usage.split(' ')
  const minimum = parameters.filter((word) => word !== '...' && !word.startsWith('[')).length
  const maximum = parameters.includes('...') ? Infinity : parameters.length
  const isRequiredArgumentEmpty = args.slice(0, minimum).includes('')
  if (args.length >= minimum && args.length <= maximum && !isRequiredArgumentEmpty) return
  throw configError(
    where,
    `wrong arguments. Write ${name} ${usage}, with quotes around any argument that ` +
      'contains a space. A comment must be on its own line.',
  )
}

export function parseOnOff(value: string, where: string, validValues = 'On or Off'): boolean {
  const lowerCase = value.toLowerCase()
  if (lowerCase === 'on') return true
  if (lowerCase === 'off') return false
  throw configError(where, `${quote(value)} is not a valid value. Write ${validValues}.`)
}

/**
 * Builds a dependency such as `env:name`. If the name has a placeholder that Apache fills in later
 * (`$1`, `%1` or `@name`), the result matches every name that starts with the text before it.
 */
export function dependencyOn(kind: 'env' | 'note' | 'in' | 'out' | 'ssl', name = ''): Dependency {
  return `${kind}:${name.toLowerCase().replace(/[$%@].*/s, '*')}`
}
