// Warnings that depend on all the virtual hosts of an app.

import { ApacheLogError } from '../errors/errors'
import { whereIs, type LogSpec } from './declaration'
import { allLogsOf, type Settings } from './settings'

/** `env: 'ACCESS_LOG'` looks like a switch in the process's environment, but tests the request. */
export function warnAboutProcessVariables(hosts: Settings[]): void {
  const checked = new Set<LogSpec>()
  for (const host of hosts) {
    for (const log of allLogsOf(host)) {
      const name = log.spec.env?.replace(/^!/, '')
      if (name === undefined || checked.has(log.spec) || !Object.hasOwn(process.env, name)) continue
      checked.add(log.spec)
      // An inner host that inherits the log may have the rule.
      const users = hosts.filter((each) => allLogsOf(each).some(({ spec }) => spec === log.spec))
      if (users.some((each) => setsVariable(each, name.toLowerCase()))) continue
      const isNegated = name !== log.spec.env
      const fix =
        log.spec.path === undefined
          ? `To copy it to each request, write PassEnv ${name}.`
          : `To switch the log by it, write filter: () => process.env.${name} ${isNegated ? '===' : '!=='} undefined.`
      const problem =
        `this tests a variable of the request, and no rule sets ${name}. It does not read ` +
        `process.env. ${fix} If a hook sets the variable, give it another name.`
      host.report(new ApacheLogError('OPTION', whereIs('env', log.spec), problem))
    }
  }
}

/** `name` is in lower case. */
function setsVariable(host: Settings, name: string): boolean {
  return [host, ...host.locations].some(
    ({ rules, variables }) =>
      variables.values.has(name) || rules.some(({ sets }) => sets.includes(`env:${name}`)),
  )
}

/** Call this if the app listens on a Unix socket. Warns if a proxy there is not trusted. */
export function warnAboutUnixSocket(hosts: Settings[]): void {
  const trustsPeer = ({ hasRemoteIp, remoteIpTrustsUnixPeer, trustProxy }: Settings): boolean =>
    hasRemoteIp ? remoteIpTrustsUnixPeer : (trustProxy?.trustsUnixPeer() ?? true)
  const host = hosts.find((each) => allLogsOf(each).length > 0 && !trustsPeer(each))
  if (host === undefined) return
  const fix = host.hasRemoteIp
    ? "Add 'unix' to remoteIp.trustedProxies, or use RemoteIPHeader without a list of proxies."
    : "Set the plugin's option remoteIp: { header: 'X-Forwarded-For', trustedProxies: ['unix'] }."
  const problem =
    'the app listens on a Unix socket. A proxy that connects to it has no IP address, so it is ' +
    `not trusted, and the client's address in its header is ignored. ${fix}`
  host.report(new ApacheLogError('OPTION', host.hasRemoteIp ? 'remoteIp' : 'trustProxy', problem))
}
