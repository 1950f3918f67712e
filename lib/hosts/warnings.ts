// Warns about config lines that have no effect here, but only if a log depends on them.

import { ApacheLogError, type ErrorReporter } from '../errors/errors'
import type { FormatSource } from '../format/nicknames'
import type { Dependency } from '../exchange/needs'
import { compileWildcard } from '../text/wildcard'
import type { Declaration } from './declaration'
import type { Log } from './log'
import { allLogsOf, type Settings } from './settings'

export class ConfigWarnings {
  readonly #reportedCauses = new Set<string>()

  /** Many hosts can inherit the same config line, and the user needs its warning only once. */
  reportOnce(warning: ApacheLogError, report: ErrorReporter, cause = warning.message): void {
    if (this.#reportedCauses.has(cause)) return
    this.#reportedCauses.add(cause)
    report(warning)
  }

  /**
   * Warns about each ignored config line that would change a log of this host. Throws if a log
   * reads a variable whose definition has a mistake.
   */
  checkIgnoredLines(settings: Settings): void {
    if (settings.ignoredLines.length === 0) return
    const dependencies = dependenciesOfLogs(settings)
    const isReadByLog = (changed: Dependency): boolean =>
      dependencies.some((dependency) => overlaps(changed, dependency))
    for (const { warning, affects, cause, mistake } of settings.ignoredLines) {
      if (mistake?.defines.some(isReadByLog)) throw mistake.error
      if (affects === undefined || affects.some(isReadByLog)) {
        this.reportOnce(warning, settings.report, cause)
      }
    }
  }

  /**
   * In Apache, a LogFormat in a <VirtualHost> block also changes the logs that the block inherits.
   * Here an inherited log keeps its format, so the user is warned about the difference.
   */
  checkInheritedFormats(block: Declaration, settings: Settings): void {
    const inheritedLogs = block.logs === undefined ? allLogsOf(settings) : settings.globalLogs
    for (const log of inheritedLogs) {
      const format = formatThatApacheWouldUse(log, block)
      if (format === undefined || format.value === log.formatSource.value) continue
      const problem =
        `this LogFormat does not change the log of ${log.spec.where}, although it would in ` +
        'Apache. Repeat that log inside this <VirtualHost> block.'
      this.reportOnce(new ApacheLogError('IGNORED', format.where, problem), settings.report)
    }
  }
}

/** Returns undefined if the block has no LogFormat that applies to the inherited log. */
function formatThatApacheWouldUse(log: Log, block: Declaration): FormatSource | undefined {
  const nickname = log.nickname?.toLowerCase()
  const [, redefined] = block.nicknames.findLast(([name]) => name.toLowerCase() === nickname) ?? []
  if (redefined !== undefined) return redefined
  const isTransferLog = log.spec.defaultNickname !== undefined
  return isTransferLog ? block.logFormat : undefined
}

/** The values that the logs read, directly or through a rule that sets a variable for them. */
function dependenciesOfLogs(settings: Settings): Dependency[] {
  const dependencies = new Set(allLogsOf(settings).flatMap((log) => log.dependencies))
  const rules = [...settings.rules, ...settings.locations.flatMap((location) => location.rules)]
  // This loop also visits the values that it adds to the set, so it follows chains of rules.
  for (const dependency of dependencies) {
    for (const rule of rules) {
      if (!rule.sets.some((variable) => overlaps(variable, dependency))) continue
      for (const input of rule.reads) dependencies.add(input)
    }
  }
  return [...dependencies]
}

/** Whether two dependencies can refer to the same value. */
function overlaps(a: Dependency, b: Dependency): boolean {
  return a === b || matchesWildcard(a, b) || matchesWildcard(b, a)
}

function matchesWildcard(wildcard: Dependency, other: Dependency): boolean {
  return wildcard.endsWith('*') && compileWildcard(wildcard, { onlyStar: true })(other)
}
