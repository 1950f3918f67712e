// Most directives that the plugin does not know belong to other Apache modules, and are ignored
// silently. This file warns about the exceptions: a misspelled logging directive, JSON and YAML.

import { quote } from '../errors/errors'
import { nearestSpelling } from '../text/spelling'
import type { LineContext } from './directive'
import { ignoreLine } from './scope'

/** The start of an object or array, or a quoted key. A template's `{{` or `{%` does not match. */
const JSON_LINE = /^(?:\{\s*(?:$|["'}]|\w+\s*:)|\[\s*(?:$|["{\]])|"[^"]*"\s*:)/
/** The start of a document, an item of a list, or a key. */
const YAML_LINE = /^(?:---$|%YAML|- |[\w.-]+:(?:\s|$))/

/** The directives for which a misspelling loses or changes log lines. */
const LOGGING_DIRECTIVES = [
  'CustomLog',
  'LogFormat',
  'TransferLog',
  'GlobalLog',
  'CookieLog',
  'BufferedLogs',
  'LogIOTrackTTFB',
  'ForensicLog',
  'SetEnv',
  'SetEnvIf',
  'SetEnvIfNoCase',
  'SetEnvIfExpr',
  'BrowserMatch',
  'BrowserMatchNoCase',
  'PassEnv',
  'UnsetEnv',
  'RemoteIPHeader',
  'RemoteIPProxiesHeader',
  'RemoteIPInternalProxy',
  'RemoteIPInternalProxyList',
  'RemoteIPTrustedProxy',
  'RemoteIPTrustedProxyList',
  'ServerName',
  'ServerAlias',
  'Include',
  'IncludeOptional',
]
/** A shorter name with two typos is too close to the directives of other modules. */
const MIN_LENGTH_FOR_TWO_TYPOS = 9

export function checkUnknownDirective(line: LineContext): void {
  const { name, where, scope } = line
  const language = otherLanguageOf(line)
  if (language !== undefined) {
    const problem =
      `this text is ${language}, not httpd.conf text, so it is ignored. Write directives such ` +
      'as CustomLog, or parse the text and pass the result as the options of the plugin.'
    const fileName = where.replace(/:\d+$/, '')
    ignoreLine(scope, where, problem, undefined, `the language of ${fileName}`)
    return
  }

  const intended = intendedDirective(name)
  if (intended === undefined) return
  const problem = `${quote(name)} is not a directive, so it is ignored. Did you mean ${intended}?`
  ignoreLine(scope, where, problem, undefined)
}

function otherLanguageOf({ name, argumentText, scope }: LineContext): string | undefined {
  // A block such as <Perl> contains code in another language on purpose.
  if (scope.unsupportedBlock !== undefined) return undefined
  const text = `${name} ${argumentText}`.trimEnd()
  if (JSON_LINE.test(text)) return 'JSON'
  // `CustomLog: file format` is more likely a directive with a typo.
  const hasSeveralArguments = /^[A-Z]\w*: \S+\s+\S/.test(text)
  return YAML_LINE.test(text) && !hasSeveralArguments ? 'YAML' : undefined
}

function intendedDirective(name: string): string | undefined {
  return nearestSpelling(name, LOGGING_DIRECTIVES, (directive) => {
    // Other modules put a prefix in front of a name, as in JkLogFormat.
    const hasPrefix = name.toLowerCase().endsWith(directive.toLowerCase())
    return directive.length < MIN_LENGTH_FOR_TWO_TYPOS || hasPrefix ? 1 : 2
  })
}
