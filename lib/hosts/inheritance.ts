// Builds the settings of a virtual host from the outer host's settings and its own declarations.

import { ApacheLogError, type ErrorReporter } from '../errors/errors'
import type { FormatCache } from '../format/cache'
import { checkNickname, resolveNickname } from '../format/nicknames'
import type { BuildState } from './build-state'
import { compileLog } from './compile-log'
import {
  catchMistake,
  toWarning,
  type Declaration,
  type DeclaredFormat,
  type LogSpec,
} from './declaration'
import type { Log } from './log'
import { applyDeclaration, extendMap, type Settings } from './settings'

/** The default log, for an app that declares no log. Descriptor 1 is standard output. */
const STDOUT_LOG: LogSpec = { target: 1, where: 'logFormat' }

export function inherit(outer: Settings, declarations: Declaration[], build: BuildState): Settings {
  // Warnings wait until the end, because a later declaration may set `onError`.
  const warnings: ApacheLogError[] = []
  const warn: ErrorReporter = (warning) => {
    warnings.push(warning)
  }

  // Each step handles all declarations before the next step begins. So a log can use a nickname
  // that is declared later, and a nickname can use a directive that is declared later.
  let settings = outer
  for (const declaration of declarations) {
    settings = applyDeclaration(settings, declaration, build.needs, warn)
  }
  settings = applyNicknames(settings, declarations, build.formats, warn)
  settings = applyLogFormat(settings, declarations, build.formats, warn)
  settings = redactInheritedLogs(settings, declarations)
  settings = applyLogs(settings, declarations, build, warn)

  for (const warning of warnings) build.warnings.reportOnce(warning, settings.report)
  return settings
}

/**
 * Runs `check`, and returns the format if it is valid. Otherwise the result depends on its origin:
 * - An option: throws.
 * - Config text: warns, and returns the format with `mistake` set. A log that uses it will throw.
 * - A conditional block of config text: warns, and returns undefined, so the format is ignored.
 */
function checkFormat(
  format: DeclaredFormat,
  check: () => void,
  warn: ErrorReporter,
): DeclaredFormat | undefined {
  // The config reader has already recorded the warning for a mistake that it found.
  if (format.mistake !== undefined) return format
  const mistake = catchMistake(check)
  if (mistake === undefined) return format
  if (!format.inConfig) throw mistake
  warn(toWarning(mistake))
  return format.isConditional ? undefined : { ...format, mistake }
}

/** Every format is checked, so that a mistake is found even if no log uses the format yet. */
function applyNicknames(
  settings: Settings,
  declarations: Declaration[],
  formats: FormatCache,
  warn: ErrorReporter,
): Settings {
  const added: Array<[string, DeclaredFormat]> = []
  for (const declaration of declarations) {
    for (const [name, format] of declaration.nicknames) {
      const check = (): void => {
        checkNickname(name, format)
        formats.check(format, settings.formatDirectives)
      }
      const checked = checkFormat(format, check, warn)
      if (checked !== undefined) added.push([name.toLowerCase(), checked])
    }
  }
  return { ...settings, nicknames: extendMap(settings.nicknames, added) }
}

/** Every `logFormat` is checked, and the last one wins. */
function applyLogFormat(
  settings: Settings,
  declarations: Declaration[],
  formats: FormatCache,
  warn: ErrorReporter,
): Settings {
  let { logFormat } = settings
  for (const declaration of declarations) {
    const format = declaration.logFormat
    if (format === undefined) continue
    const check = (): void => {
      const resolved: DeclaredFormat = resolveNickname(format, settings.nicknames)
      if (resolved.mistake !== undefined) throw resolved.mistake
      formats.check(resolved, settings.formatDirectives)
    }
    logFormat = checkFormat(format, check, warn) ?? logFormat
  }
  return { ...settings, logFormat }
}

/** An inner `redact` must not be ignored in silence. `false` does not undo an outer log's, though. */
function redactInheritedLogs(settings: Settings, declarations: Declaration[]): Settings {
  if (!settings.redact || !declarations.some(({ redact }) => redact)) return settings
  const redacted = (log: Log): Log =>
    log.spec.redact === undefined ? log.withDefaultRedaction(settings) : log
  const { logs, globalLogs } = settings
  return { ...settings, logs: logs.map(redacted), globalLogs: globalLogs.map(redacted) }
}

/** Global logs are added to the inherited global logs. Other logs replace the inherited logs. */
function applyLogs(
  settings: Settings,
  declarations: Declaration[],
  build: BuildState,
  warn: ErrorReporter,
): Settings {
  function compileLogs(declaration: Declaration, specs: LogSpec[] = []): Log[] {
    const logs: Log[] = []
    for (const spec of specs) {
      const mistake = catchMistake(() => {
        logs.push(compileLog(spec, declaration, settings, build, warn))
      })
      if (mistake === undefined) continue
      if (!spec.isConditional) throw mistake
      warn(toWarning(mistake))
    }
    return logs
  }

  const addedGlobalLogs = declarations.flatMap((each) => compileLogs(each, each.globalLogs))
  const globalLogs = [...settings.globalLogs, ...addedGlobalLogs]

  if (declarations.some((each) => each.logs !== undefined)) {
    const logs = declarations.flatMap((each) => compileLogs(each, each.logs))
    return { ...settings, hasExplicitLogs: true, logs, globalLogs }
  }
  const [firstDeclaration] = declarations
  if (build.logToStdout && !settings.hasExplicitLogs && firstDeclaration !== undefined) {
    warnAboutConfigWithoutLog(declarations, settings, warn)
    return { ...settings, logs: compileLogs(firstDeclaration, [STDOUT_LOG]), globalLogs }
  }
  return { ...settings, globalLogs }
}

function warnAboutConfigWithoutLog(
  declarations: Declaration[],
  { logFormat }: Settings,
  warn: ErrorReporter,
): void {
  // A user who sets the `logFormat` option, but declares no log, wants standard output.
  const wantsStdout = logFormat !== undefined && !logFormat.inConfig
  if (wantsStdout) return
  const problem =
    'this config yields no log, so the lines go to standard output. Add a CustomLog line, or ' +
    'the customLog option. To keep standard output, set the logFormat option.'
  for (const { configName } of declarations) {
    if (configName !== undefined) warn(new ApacheLogError('CONFIG', configName, problem))
  }
}
