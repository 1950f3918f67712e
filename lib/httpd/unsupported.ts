// Directives of other Apache modules that the plugin never applies, although they can change a log
// line in Apache. Each one causes a warning if a log depends on it.

import type { Dependency } from '../exchange/needs'
import { dependencyOn, type LineContext } from './directive'
import { ignoreLine } from './scope'

export interface UnsupportedDirective {
  /** The values that the line would change. Without this function, the line always warns. */
  affects?: (args: string[]) => Dependency[]
  /** What the user can do instead. It is the end of the warning. */
  fix: string | ((args: string[]) => string)
  /** The feature to which the line belongs, if all lines of that feature share one warning. */
  feature?: string
}

const SET_VARIABLE = 'Set the variable with SetEnvIf, or in request.apacheLog.env.'
const SET_NOTE = 'Set the note in request.apacheLog.notes.'
const SET_IN_APP = 'Set the values in request.apacheLog.env or request.apacheLog.notes.'
const SET_HEADER = 'Set the header in the app.'
const USE_REMOTE_IP = 'Use RemoteIPHeader or the remoteIp option instead.'
const LOG_SSL_VARIABLE = 'Log the variable with %{name}x instead of %{name}e.'

/** Captures the name in a RewriteRule flag: `E=name:value`, `env=name` or `E=!name`. */
const REWRITE_ENV_FLAG = /[[,]\s*e(?:nv)?=!?([^:,\]]+)/gi
/** `StdEnvVars` or `+StdEnvVars`, but not `-StdEnvVars`. */
const STD_ENV_VARS_ENABLED = /(?<!-)StdEnvVars/i

/** Captures the name in a ModSecurity action: `setenv:name=value` or `setenv:'!name'`. */
const SETENV_ACTION = /(?:^|,)\s*setenv\s*:\s*'?!?([^=,'\s]+)/gi

const CACHE_VARIABLES = [
  'cache-hit',
  'cache-miss',
  'cache-revalidate',
  'cache-invalidate',
  'cache-status',
]
const BALANCER_VARIABLES = [
  'BALANCER_NAME',
  'BALANCER_WORKER_NAME',
  'BALANCER_WORKER_ROUTE',
  'BALANCER_SESSION_STICKY',
  'BALANCER_SESSION_ROUTE',
  'BALANCER_ROUTE_CHANGED',
]
const SET_BY_BALANCER = ['env:balancer_*', 'note:session-sticky', 'note:session-route']
const SET_BY_PROXY = ['note:proxy-source-port', 'note:proxy-status']

const PROXY: UnsupportedDirective = {
  affects: setByProxy,
  fix:
    `The variables ${BALANCER_VARIABLES.join(', ')} and the notes of mod_proxy are not set. ` +
    SET_IN_APP,
  feature: 'mod_proxy',
}

const MOD_SECURITY_RULE: UnsupportedDirective = {
  affects: (args) => variablesOfSecurityRule(args).map((name) => dependencyOn('env', name)),
  fix: (args) =>
    `Its setenv action does not set ${variablesOfSecurityRule(args).join(', ')}. ${SET_VARIABLE}`,
}

/** The keys are in lower case. */
export const UNSUPPORTED_DIRECTIVES = new Map(
  Object.entries<UnsupportedDirective>({
    rewriterule: { affects: variablesOfRewriteRule, fix: SET_VARIABLE },
    rewriteengine: {
      affects: unlessOff('env:script_url', 'env:script_uri'),
      fix: 'Log %U instead of SCRIPT_URL or SCRIPT_URI.',
    },
    requestheader: {
      affects: (args) => changedByHeaderDirective('in', args),
      fix: 'Set a variable with SetEnvIf or SetEnv, and log that variable.',
    },
    header: {
      affects: (args) => changedByHeaderDirective('out', args),
      fix: 'Set the header or note in the app.',
    },
    forensiclog: { fix: 'To log each request when it arrives, add a log with immediate: true.' },
    hostnamelookups: {
      affects: unlessOff('hostname'),
      fix: '%h logs the IP address. Look up the names afterwards, for example with logresolve.',
    },
    identitycheck: { affects: unlessOff('ident'), fix: 'Set request.apacheLog.logname.' },
    remoteipproxyprotocol: {
      affects: unlessOff('client'),
      fix: "Make the proxy send the client's address in a header, and use RemoteIPHeader.",
    },
    cookietracking: { affects: unlessOff('note:cookie'), fix: SET_NOTE },
    deflatefilternote: { affects: noteInLastArgument, fix: SET_NOTE },
    brotlifilternote: { affects: noteInLastArgument, fix: SET_NOTE },
    ssloptions: {
      affects: (args) => (STD_ENV_VARS_ENABLED.test(args.join()) ? ['env:ssl_*'] : []),
      fix: LOG_SSL_VARIABLE,
    },
    sslengine: { affects: unlessOff('env:https', 'env:ssl_tls_sni'), fix: LOG_SSL_VARIABLE },
    geoipenable: { affects: unlessOff('env:geoip_*', 'note:geoip_*'), fix: SET_VARIABLE },
    maxminddbenv: { affects: ([name]) => [dependencyOn('env', name)], fix: SET_VARIABLE },
    maxminddbnetworkenv: { affects: ([, name]) => [dependencyOn('env', name)], fix: SET_VARIABLE },
    maxminddbenable: { affects: unlessOff('env:mmdb_*'), fix: SET_VARIABLE },
    cacheenable: {
      affects: () => CACHE_VARIABLES.map((name) => dependencyOn('env', name)),
      fix: `The variables ${CACHE_VARIABLES.join(', ')} are not set. ${SET_VARIABLE}`,
      feature: 'mod_cache',
    },
    cacheheader: { affects: unlessOff('out:x-cache'), fix: `X-Cache is not sent. ${SET_HEADER}` },
    cachedetailheader: {
      affects: unlessOff('out:x-cache-detail'),
      fix: `X-Cache-Detail is not sent. ${SET_HEADER}`,
    },
    expiresactive: { affects: unlessOff('out:expires', 'out:cache-control'), fix: SET_HEADER },
    balancermember: { ...PROXY, affects: () => [...SET_BY_BALANCER, ...SET_BY_PROXY] },
    proxypass: PROXY,
    proxypassmatch: PROXY,
    sethandler: {
      ...PROXY,
      affects: (args) => (/^proxy:/i.test(args.join()) ? setByProxy(args) : []),
    },
    jkmount: { affects: () => ['note:jk_*'], fix: SET_NOTE, feature: 'mod_jk' },
    secrule: MOD_SECURITY_RULE,
    secaction: MOD_SECURITY_RULE,
    secdefaultaction: MOD_SECURITY_RULE,
    secrulescript: MOD_SECURITY_RULE,
    secruleupdateactionbyid: MOD_SECURITY_RULE,
    secruleengine: { affects: unlessOff('note:mod_security-*'), fix: SET_NOTE },
    authldapurl: { affects: () => ['env:authenticate_*', 'env:authorize_*'], fix: SET_IN_APP },
    authdbduserpwquery: { affects: () => ['env:authenticate_*'], fix: SET_IN_APP },
    authdbduserrealmquery: { affects: () => ['env:authenticate_*'], fix: SET_IN_APP },
    oidcredirecturi: { affects: () => ['env:oidc_*'], fix: SET_IN_APP },
    mellonenable: { affects: unlessOff('env:mellon_*'), fix: SET_IN_APP },
    sessionenv: { affects: unlessOff('env:http_session'), fix: SET_IN_APP },
    rpafenable: { affects: unlessOff('client'), fix: USE_REMOTE_IP },
    rpaf_enable: { affects: unlessOff('client'), fix: USE_REMOTE_IP },
    cloudflareremoteipheader: { affects: () => ['client'], fix: USE_REMOTE_IP },
  }),
)

/** Records the warning for a line, which is reported if a log depends on the line. */
export function ignoreUnsupported(
  { affects, fix, feature }: UnsupportedDirective,
  args: string[],
  { name, where, scope }: LineContext,
): void {
  const advice = typeof fix === 'string' ? fix : fix(args)
  ignoreLine(scope, where, `${name} is passed over. ${advice}`, affects?.(args), feature)
}

function setByProxy(args: string[]): Dependency[] {
  const usesBalancer = /balancer:\/\//i.test(args.join())
  return usesBalancer ? [...SET_BY_BALANCER, ...SET_BY_PROXY] : SET_BY_PROXY
}

/** The actions are in the last argument, separated by commas. */
function variablesOfSecurityRule(args: string[]): string[] {
  const actions = args.at(-1) ?? ''
  return Array.from(actions.matchAll(SETENV_ACTION), ([, name = '']) => name)
}

/** For a directive that changes nothing if its first argument is Off. */
function unlessOff(...changed: Dependency[]): (args: string[]) => Dependency[] {
  return ([value]) => (value?.toLowerCase() === 'off' ? [] : changed)
}

function noteInLastArgument(args: string[]): Dependency[] {
  return [dependencyOn('note', args.at(-1))]
}

/** RewriteRule pattern substitution [flags] */
function variablesOfRewriteRule(args: string[]): Dependency[] {
  const flags = args.slice(2).join()
  return [...flags.matchAll(REWRITE_ENV_FLAG)].map(([, name]) => dependencyOn('env', name))
}

/** Header [always|onsuccess] action header [value] */
function changedByHeaderDirective(direction: 'in' | 'out', args: string[]): Dependency[] {
  const startsWithCondition = /^(always|onsuccess)$/i.test(args[0] ?? '')
  const [action = '', header = '', value] = startsWithCondition ? args.slice(1) : args
  if (action.toLowerCase() === 'note') return [dependencyOn('note', value)]
  if (action.toLowerCase() === 'echo') return ['out:*']
  return [dependencyOn(direction, header.replace(/:$/, ''))]
}
