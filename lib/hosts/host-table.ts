// All the virtual hosts of an app. Chooses the host for each request.

import { ApacheLogError, type ErrorReporter } from '../errors/errors'
import type { Exchange } from '../exchange/exchange'
import type { BuildState } from './build-state'
import { ContextHosts } from './context-hosts'
import { declaresLogs, type Declaration } from './declaration'
import { HostGroup } from './host-group'
import { warnAboutProcessVariables, warnAboutUnixSocket } from './app-warnings'
import { printHostGroups } from './print'
import {
  pluginNameOf,
  type Context,
  type ParentLookup,
  type RegistrationsByContext,
} from './registration'
import type { Settings } from './settings'
import type { Endpoints } from './unreachable-blocks'
import { redactionOfHost, type VirtualHost } from './virtual-host'

export class HostTable {
  /** Receives the errors that belong to no particular host. */
  readonly report: ErrorReporter
  /** Whether any host has a log with `redact`. */
  readonly hasRedaction: boolean
  readonly #registrations: RegistrationsByContext
  readonly #parentOf: ParentLookup
  readonly #root: Context
  readonly #build: BuildState
  /** The root of the tree of groups. It has the default settings, and so it has no logs. */
  readonly #defaultGroup: HostGroup
  /** Logs the requests that reached no route and belong to no other group. */
  readonly #fallbackGroup: HostGroup
  readonly #hostsByContext = new Map<Context, ContextHosts>()

  constructor(
    registrations: RegistrationsByContext,
    parentOf: ParentLookup,
    root: Context,
    defaults: Settings,
    build: BuildState,
  ) {
    this.#registrations = registrations
    this.#parentOf = parentOf
    this.#root = root
    this.#build = build
    this.#defaultGroup = new HostGroup('', defaults)
    // Every group is built here, so that a mistake stops start-up and not a request.
    for (const context of registrations.keys()) this.#hostsOf(context)
    this.#fallbackGroup = this.#hostsOf(root).group ?? this.#firstGroup() ?? this.#defaultGroup
    this.report = this.#fallbackGroup.settings.report
    const { allSettings } = this.#defaultGroup
    this.hasRedaction = allSettings.some(redactionOfHost)
    warnAboutProcessVariables(allSettings)
  }

  choose(exchange: Exchange): VirtualHost {
    return this.#groupFor(exchange).hostFor(exchange)
  }

  writeUnbuffered(): void {
    this.#build.destinations.writeUnbuffered()
  }

  print(): string {
    return printHostGroups(this.#defaultGroup.children)
  }

  /** Warns about <VirtualHost> blocks that cannot be reached. */
  checkEndpoints(endpoints: Endpoints): void {
    this.#defaultGroup.checkEndpoints(endpoints)
  }

  /** Warns about proxy settings that have no effect, now that the app listens on a Unix socket. */
  checkUnixSocket(): void {
    warnAboutUnixSocket(this.#defaultGroup.allSettings)
  }

  /** Warns if the route's registration has no log, while another registration has a log. */
  checkRoute(context: Context, pattern: string): void {
    this.#hostsOf(context).groupForRoute(pattern)?.checkRoute(pattern)
  }

  /** Warns about each context that has logs, but has no route in it or in a context inside it. */
  warnAboutEmptyContexts(contextsWithRoutes: ReadonlySet<Context>): void {
    // The root always has a route: the not-found handler. If the root is missing from the set,
    // routes cannot be detected in this version of Fastify, and every warning would be false.
    if (!contextsWithRoutes.has(this.#root)) return
    const usedContexts = this.#withAncestors(contextsWithRoutes)
    for (const [context, registrations] of this.#registrations) {
      if (usedContexts.has(context)) continue
      const declarations = registrations.flatMap((registration) => registration.declarations)
      if (!this.#expectsLines(context, declarations)) continue
      const problem =
        'this plugin has logs but no route, so the logs will stay empty. Wrap the plugin in ' +
        'fastify-plugin, or register the logs in the same context as the routes.'
      const { settings } = this.#hostsOf(context).group ?? this.#fallbackGroup
      settings.report(new ApacheLogError('UNUSED', pluginNameOf(context), problem))
    }
  }

  /** Whether the context has a log of its own, or uses the default log on standard output. */
  #expectsLines(context: Context, declarations: Declaration[]): boolean {
    if (declarations.some(declaresLogs)) return true
    const overridesDefaultLog =
      declarations.some(({ logs }) => logs?.length === 0) ||
      this.#hostsOf(context).group?.settings.hasExplicitLogs
    return this.#build.logToStdout && !overridesDefaultLog
  }

  #groupFor(exchange: Exchange): HostGroup {
    const { routed } = exchange
    if (routed === undefined) return this.#fallbackGroup
    const group = this.#hostsOf(routed.context).groupForRequest(routed.routePattern, exchange)
    if (group !== undefined) {
      // A route that was declared before the plugin had loaded is first seen here.
      if (routed.routePattern !== undefined && !routed.optedOut) {
        group.checkRoute(routed.routePattern)
      }
      return group
    }
    // A request that reached no route is always logged. A route outside every registration is
    // not logged: the default group has no logs.
    return routed.routePattern === undefined ? this.#fallbackGroup : this.#defaultGroup
  }

  /** Builds the hosts of a context on first use, after the hosts of its outer contexts. */
  #hostsOf(context: Context | undefined): ContextHosts {
    if (context === undefined) return new ContextHosts(this.#defaultGroup)
    const cached = this.#hostsByContext.get(context)
    if (cached !== undefined) return cached

    const parent = this.#parentOf(context)
    const isRoot = parent === undefined
    const outer = this.#hostsOf(parent)
    const registrations = this.#registrations.get(context)
    const hosts =
      registrations === undefined
        ? outer
        : outer.buildInner(context, isRoot, registrations, this.#build)
    this.#hostsByContext.set(context, hosts)
    return hosts
  }

  /** The group of the app's first registration. */
  #firstGroup(): HostGroup | undefined {
    const [first] = this.#registrations
    if (first === undefined) return undefined
    const [context, registrations] = first
    const prefix = registrations[0]?.prefix
    const hosts = this.#hostsOf(context)
    return prefix === undefined ? hosts.group : hosts.groupForRoute(prefix)
  }

  #withAncestors(contexts: ReadonlySet<Context>): Set<Context> {
    const result = new Set(contexts)
    // This loop also visits the parents that it adds to the set.
    for (const context of result) {
      const parent = this.#parentOf(context)
      if (parent !== undefined) result.add(parent)
    }
    return result
  }
}
