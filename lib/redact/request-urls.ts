// Searches the URLs of the request itself. Here more is known than about a URL in a header: which
// route Fastify matched, and what `rewriteUrl` or an internal redirect made of the URL.

import type { Exchange } from '../exchange/exchange'
import type { RoutedRequest } from '../exchange/types'
import { pathEnd } from '../exchange/url'
import type { Bytes } from '../text/bytes'
import { memoizeLatest } from '../text/memoize'
import { findMovedSecrets } from './moved-secrets'
import { RouteList } from './paths'
import { markSecrets, type Route } from './routes'
import { SecretValues } from './secret-values'
import { clipSpans, type Span } from './spans'
import type { UrlRules } from './url-rules'

/** A route of the app that matches an entry of `redact.paths`, in whole or in part. */
interface SecretRoute {
  /** Contains only this route. */
  routes: RouteList
  parameterNames: string[]
}

/** Early releases of Fastify 5 have the option at the top level. */
interface RouterConfig {
  useSemicolonDelimiter?: boolean
  routerOptions?: { useSemicolonDelimiter?: boolean }
}

export class RequestUrls {
  readonly #listedRoutes: Route[]
  /** By the prefix of the route's plugin, and then by the route's pattern. */
  readonly #secretRoutes = new Map<string, Map<string, SecretRoute | undefined>>()
  /** Several directives of a line read the same URL. */
  readonly #findByRules: (url: Bytes) => Span[]
  readonly #secrets = new WeakMap<Exchange, SecretValues>()
  /** For a request whose URL was rewritten, the secrets in each of its URLs. */
  readonly #rewritten = new WeakMap<Exchange, Map<Bytes, Span[]>>()

  constructor(rules: UrlRules, listedRoutes: Route[]) {
    this.#findByRules = memoizeLatest((url) => rules.findInRequestUrl(url))
    this.#listedRoutes = listedRoutes
  }

  /** Returns the positions of the secrets in one of the request's URLs. Do not change the list. */
  findIn(exchange: Exchange, url: Bytes): Span[] {
    if (wasRewritten(exchange)) return this.#findInRewritten(exchange, url)
    return this.#findByName(exchange, url)
  }

  /** Whether the URL could have secrets that the rules would miss in a copy, such as a Location. */
  needsSearchByValue(exchange: Exchange): boolean {
    const hasHash = exchange.receivedUrl?.includes('#') ?? false
    return hasHash || wasRewritten(exchange) || this.#secretRouteOf(exchange) !== undefined
  }

  /** The names of the secret parameters in `request.params`. */
  secretParameterNames(exchange: Exchange): string[] {
    return this.#secretRouteOf(exchange)?.parameterNames ?? []
  }

  /** The secrets in the request's URLs, collected once for all the headers of a line. */
  secretsOf(exchange: Exchange): SecretValues {
    const secrets = this.#secrets.get(exchange) ?? this.collectSecrets(exchange)
    this.#secrets.set(exchange, secrets)
    return secrets
  }

  /** Returns a new set, which the caller may change. */
  collectSecrets(exchange: Exchange): SecretValues {
    const secrets = new SecretValues()
    const route = this.#secretRouteOf(exchange)
    for (const url of urlsOf(exchange)) {
      for (const span of this.#findByName(exchange, url)) secrets.addSpan(url, span)
    }
    // One segment can have several parameters, as in `/:id-:token`.
    secrets.addMembers(exchange.routed?.request.params, (name) => {
      return route?.parameterNames.includes(name) ?? false
    })
    return secrets
  }

  #findByName(exchange: Exchange, url: Bytes): Span[] {
    const { routed } = exchange
    let secrets = this.#findByRules(url)
    if (secrets.length > 0 && routed !== undefined && !startsQueryAtSemicolon(routed)) {
      const queryStart = pathEnd(url)
      secrets = secrets.flatMap((span) => keepLaterSegments(url, span, queryStart))
    }
    const route = this.#secretRouteOf(exchange)
    return route === undefined ? secrets : secrets.concat(route.routes.findSecrets(url))
  }

  #findInRewritten(exchange: Exchange, url: Bytes): Span[] {
    const results = this.#rewritten.get(exchange) ?? new Map<Bytes, Span[]>()
    const known = results.get(url)
    if (known !== undefined) return known

    const search = (each: Bytes) => ({ url: each, secrets: this.#findByName(exchange, each) })
    const own = search(url)
    const others = urlsOf(exchange).filter((other) => other !== url)
    const moved = findMovedSecrets(own, others.map(search), exchange.receivedUrl ?? '')
    const secrets = own.secrets.concat(moved)
    this.#rewritten.set(exchange, results.set(url, secrets))
    return secrets
  }

  #secretRouteOf({ routed }: Exchange): SecretRoute | undefined {
    if (this.#listedRoutes.length === 0 || routed?.routePattern === undefined) return undefined
    const { routePattern } = routed
    const { prefix } = routed.context
    let byPattern = this.#secretRoutes.get(prefix)
    if (byPattern === undefined) {
      byPattern = new Map()
      this.#secretRoutes.set(prefix, byPattern)
    }
    if (!byPattern.has(routePattern)) {
      const marked = markSecrets(routePattern, prefix, this.#listedRoutes)
      byPattern.set(routePattern, marked && toSecretRoute(marked))
    }
    return byPattern.get(routePattern)
  }
}

function toSecretRoute(route: Route): SecretRoute {
  const secretSegments = route.filter(({ kind }) => kind === 'secret')
  const parameterNames = secretSegments.flatMap((segment) => segment.parameterNames)
  return { routes: new RouteList([route]), parameterNames }
}

function startsQueryAtSemicolon({ context }: RoutedRequest): boolean {
  const { useSemicolonDelimiter, routerOptions } = context.initialConfig as RouterConfig
  return Boolean(useSemicolonDelimiter || routerOptions?.useSemicolonDelimiter)
}

/** A value in the path, as in `/users;token=abc/42`, must not hide the segments after it. */
function keepLaterSegments(url: Bytes, span: Span, queryStart: number): Span[] {
  if (span.start >= queryStart) return [span]
  const slash = url.indexOf('/', span.start)
  if (slash < 0 || slash >= Math.min(span.end, queryStart)) return [span]
  return [{ start: span.start, end: slash }, ...clipSpans([span], queryStart + 1)]
}

function wasRewritten(exchange: Exchange): boolean {
  return exchange.url(false) !== exchange.receivedUrl
}

/** The URL as it was received, as Fastify routed it, and after an internal redirect. */
export function urlsOf(exchange: Exchange): Bytes[] {
  const urls = new Set([exchange.receivedUrl, exchange.rawRequest.url, exchange.url(false)])
  return [...urls].filter((url) => url !== undefined)
}

/** Whether the text is one of the request's URLs, a space, and more text. */
export function startsWithRequestUrl(text: Bytes, exchange: Exchange): boolean {
  const starts = (url: Bytes | undefined): boolean =>
    url !== undefined && text[url.length] === ' ' && text.startsWith(url)
  return (
    starts(exchange.receivedUrl) || starts(exchange.rawRequest.url) || starts(exchange.url(false))
  )
}
