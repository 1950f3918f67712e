// The virtual hosts of one Fastify context or one `prefix`: a main host, and a host for each
// <VirtualHost> block. Groups form a tree, in which each group inherits from its parent.

import { UNIX_PEER } from '../address/ip'
import { ApacheLogError } from '../errors/errors'
import type { Exchange } from '../record/exchange'
import { compileBlockMatcher, createBlockSelector, type BlockMatcher } from './block-selection'
import type { BuildState } from './build-state'
import { declaresLogs, type Declaration, type VirtualHostBlock } from './declaration'
import { inherit } from './inheritance'
import { allLogsOf, type Settings } from './settings'
import { VirtualHost } from './virtual-host'

export interface CompiledBlock {
  source: VirtualHostBlock
  matcher: BlockMatcher
  settings: Settings
}

export class HostGroup {
  /** Describes the requests that belong to this group, for `printHosts()`. */
  readonly label: string
  /** The settings of the main host. */
  readonly settings: Settings
  readonly blocks: CompiledBlock[]
  readonly children: HostGroup[] = []
  readonly #mainHost: VirtualHost
  readonly #selectBlock: ((exchange: Exchange) => { host: VirtualHost } | undefined) | undefined
  /** This group's own blocks that have logs. `checkPorts` empties the list, to warn only once. */
  #blocksToCheck: CompiledBlock[] = []
  /** The group has no log, and no `customLog: []` either. `checkRoute` warns and resets this. */
  #shouldWarnAboutNoLog = false
  /** The group's own proxy settings do not trust a peer on a Unix socket. */
  #distrustsUnixPeers = false

  constructor(label: string, settings: Settings, blocks: CompiledBlock[] = []) {
    this.label = label
    this.settings = settings
    this.blocks = blocks
    this.#mainHost = new VirtualHost(settings)
    if (blocks.length === 0) return
    const candidates = blocks.map((block) => ({
      matcher: block.matcher,
      host: new VirtualHost(block.settings),
    }))
    this.#selectBlock = createBlockSelector(candidates, settings.virtualHostPort)
  }

  /**
   * Adds the group for a context or prefix inside this group. If the declarations have no
   * <VirtualHost> blocks, the child inherits this group's blocks and applies its declarations to
   * each of them.
   */
  addChild(
    label: string,
    prefix: string,
    declarations: Declaration[],
    build: BuildState,
  ): HostGroup {
    const settings = inherit({ ...this.settings, prefix }, declarations, build)
    const declaredBlocks = declarations.flatMap((each) => compileBlocks(each, settings, build))
    const blocks =
      declaredBlocks.length > 0 ? declaredBlocks : this.#inheritBlocks(prefix, declarations, build)

    build.warnings.checkIgnoredLines(settings)
    for (const block of blocks) build.warnings.checkIgnoredLines(block.settings)

    const child = new HostGroup(label, settings, blocks)
    child.#blocksToCheck = declaredBlocks.filter(({ source }) => declaresLogs(source.declaration))
    const allSettings = [settings, ...blocks.map((block) => block.settings)]
    child.#shouldWarnAboutNoLog = allSettings.every(
      (each) => !each.hasExplicitLogs && allLogsOf(each).length === 0,
    )
    child.#distrustsUnixPeers = declarations.some(distrustsUnixPeers)
    this.children.push(child)
    return child
  }

  hostFor(exchange: Exchange): VirtualHost {
    if (this.#selectBlock === undefined) return this.#mainHost
    // An app that is mounted in another server never listens, so only a request shows its port.
    const { localPort } = exchange.connection
    if (this.#blocksToCheck.length > 0 && localPort !== undefined) this.checkPorts([localPort])
    return this.#selectBlock(exchange)?.host ?? this.#mainHost
  }

  /** Warns once for each group in which no block with logs can be reached on these ports. */
  checkPorts(listeningPorts: number[]): void {
    for (const child of this.children) child.checkPorts(listeningPorts)
    const blocks = this.#blocksToCheck
    this.#blocksToCheck = []
    const { virtualHostPort, report } = this.settings
    const appPorts = virtualHostPort === undefined ? listeningPorts : [virtualHostPort]
    const warning = unreachableBlocksWarning(blocks, appPorts)
    if (warning !== undefined) report(warning)
  }

  /** Warns about the first route of a group that has no log, unless that is intended. */
  checkRoute(pattern: string): void {
    if (!this.#shouldWarnAboutNoLog) return
    this.#shouldWarnAboutNoLog = false
    const problem =
      `the route ${pattern} is not logged, because this registration has no log. Standard ` +
      'output is the default only if the whole app has no log. Add a customLog here, or write ' +
      'customLog: [] if these routes should not be logged.'
    this.settings.report(new ApacheLogError('UNUSED', this.label, problem))
  }

  /** Call this if the app listens on a Unix socket. Warns if a proxy there is not trusted. */
  checkUnixSocket(): void {
    for (const child of this.children) child.checkUnixSocket()
    if (!this.#distrustsUnixPeers) return
    const problem =
      'the app listens on a Unix socket. A proxy that connects to it has no IP address, so it ' +
      `is not trusted, and the client's address will be logged as "-". Add 'unix' to ` +
      'remoteIp.trustedProxies, or use RemoteIPHeader without a list of proxies.'
    this.settings.report(new ApacheLogError('OPTION', this.label, problem))
  }

  #inheritBlocks(prefix: string, declarations: Declaration[], build: BuildState): CompiledBlock[] {
    return this.blocks.map((block) => ({
      ...block,
      settings: inherit({ ...block.settings, prefix }, declarations, build),
    }))
  }
}

function distrustsUnixPeers({ remoteIp, remoteIpDirectives, virtualHosts }: Declaration): boolean {
  if (remoteIp !== undefined) return !remoteIp.trustedProxies.includes(UNIX_PEER.text)
  if (remoteIpDirectives.header !== undefined && remoteIpDirectives.proxies.length > 0) return true
  return virtualHosts.some((block) => distrustsUnixPeers(block.declaration))
}

function compileBlocks(
  declaration: Declaration,
  main: Settings,
  build: BuildState,
): CompiledBlock[] {
  const serverRoot = declaration.serverRoot ?? main.serverRoot
  return declaration.virtualHosts.map((source) => {
    build.needs.localAddress = true
    const firstPort = source.addresses[0]?.port
    const port = typeof firstPort === 'number' ? firstPort : main.port
    const settings = inherit({ ...main, serverRoot, port }, [source.declaration], build)
    build.warnings.checkInheritedFormats(source.declaration, settings)
    return { source, settings, matcher: compileBlockMatcher(source, settings.name, main.port) }
  })
}

/** Returns undefined if there are no blocks, or if one of them is for a port of the app. */
function unreachableBlocksWarning(
  blocks: CompiledBlock[],
  appPorts: number[],
): ApacheLogError | undefined {
  const [firstBlock] = blocks
  const addresses = blocks.flatMap(({ matcher }) => matcher.addresses)
  const blockPorts = [...new Set(addresses.map(({ port }) => port))]
  const isReachable = blockPorts.some((port) => port === undefined || appPorts.includes(port))
  if (firstBlock === undefined || isReachable) return undefined

  const appPortsText = appPorts.length > 0 ? `port ${appPorts.join(' and ')}` : 'no TCP port'
  const problem =
    `the <VirtualHost> blocks with logs are for port ${blockPorts.join(' and ')}, ` +
    `but the app is on ${appPortsText}, so those logs will stay empty. ` +
    `Set virtualHostPort: ${blockPorts[0]} to treat requests as if they arrived on that port.`
  return new ApacheLogError('UNUSED', firstBlock.source.openingTag.where, problem)
}
