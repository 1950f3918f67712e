// What each directive of an httpd.conf says about its server.

import { ApacheLogError, type Located } from '../errors'
import { cookieLog, parseServerName, type Declaration, type LogSpec, type VirtualHostBlock } from '../hosts/declaration'

export interface Server {
  declaration: Declaration
  /** None in the main server. */
  block?: VirtualHostBlock
}

export interface ConfigDirective {
  /** Its arguments, for the message. Square brackets and dots also set how many it takes. */
  usage: string
  apply: (server: Server, args: [string, ...string[]], where: string) => void
}

/** In Apache only the quoting of a word makes `\"` a quote: one that is left after that stays as it is. */
function format (text: string, where: string): Located {
  return { value: text.replace(/\\["\\]/g, (pair) => pair === '\\"' ? '\\\\"' : pair), where }
}

function log ([target, text, condition]: [string, ...string[]], where: string): LogSpec {
  const [, env, expr] = /^(?:env=(!?[^!].*)|expr=(.+))$/is.exec(condition ?? '') ?? []
  if (condition !== undefined && (env ?? expr) === undefined) {
    throw new ApacheLogError('CONFIG', where, `"${condition.slice(0, 80)}" is no condition. Write env=name, env=!name or "expr=...".`)
  }
  return { target, where, format: format(text!, where), env, expr: expr === undefined ? undefined : { value: expr, where } }
}

function onOff (value: string, where: string): boolean {
  if (!/^(on|off)$/i.test(value)) throw new ApacheLogError('CONFIG', where, `"${value.slice(0, 80)}" is not a setting. Write On or Off.`)
  return value.toLowerCase() === 'on'
}

const addLog = ({ declaration }: Server, spec: LogSpec): unknown => (declaration.logs ??= []).push(spec)

const setEnvIf = (ignoreCase: boolean): ConfigDirective => ({
  usage: 'attribute pattern variable ...',
  apply: ({ declaration }, [attribute, pattern, ...set], where) => declaration.rules.push({ attribute, pattern: pattern!, set, ignoreCase, where: () => where })
})

const browserMatch = (ignoreCase: boolean): ConfigDirective => ({
  usage: 'pattern variable ...',
  apply: (server, args, where) => setEnvIf(ignoreCase).apply(server, ['User-Agent', ...args], where)
})

/** By name in lower case. */
export const CONFIG_DIRECTIVES: Record<string, ConfigDirective> = {
  logformat: {
    usage: 'format [nickname]',
    apply ({ declaration }, [text, nickname], where) {
      if (nickname === undefined) declaration.logFormat = format(text, where)
      else declaration.nicknames.push([nickname, format(text, where)])
    }
  },
  customlog: { usage: 'target format [condition]', apply: (server, args, where) => addLog(server, log(args, where)) },
  transferlog: {
    usage: 'target',
    apply: (server, [target], where) => addLog(server, { target, where, format: server.declaration.logFormat, defaultNickname: 'CLF' })
  },
  cookielog: { usage: 'target', apply: (server, [target], where) => addLog(server, cookieLog(target, where)) },
  globallog: { usage: 'target format [condition]', apply: ({ declaration }, args, where) => (declaration.globalLogs ??= []).push(log(args, where)) },
  bufferedlogs: { usage: 'On|Off', apply: ({ declaration }, [value], where) => { declaration.bufferedLogs = onOff(value, where) } },
  setenvif: setEnvIf(false),
  setenvifnocase: setEnvIf(true),
  browsermatch: browserMatch(false),
  browsermatchnocase: browserMatch(true),
  setenvifexpr: { usage: 'expression variable ...', apply: ({ declaration }, [expr, ...set], where) => declaration.rules.push({ expr, set, where: () => where }) },
  setenv: { usage: 'variable [value]', apply: ({ declaration }, [name, value = '']) => declaration.variables.push([name, value]) },
  servername: {
    usage: 'host[:port]',
    apply ({ declaration }, [value], where) {
      const { name, port } = parseServerName({ value, where })
      declaration.serverName = { name, port: port ?? (/^https:/i.test(value) ? 443 : 'scheme') }
    }
  },
  serveralias: {
    usage: 'name ...',
    apply ({ block }, names, where) {
      if (block === undefined) throw new ApacheLogError('CONFIG', where, 'ServerAlias stands outside <VirtualHost>. Move it inside one.')
      for (const name of names) block.aliases.push(name)
    }
  },
  usecanonicalname: {
    usage: 'On|Off|DNS',
    // With no look-ups, the canonical name is the nearest thing to DNS.
    apply: ({ declaration }, [value], where) => { declaration.useCanonicalName = /^dns$/i.test(value) || onOff(value, where) }
  }
}
