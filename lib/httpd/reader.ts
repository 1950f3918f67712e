// Reads an httpd.conf from top to bottom: blocks, variables and includes.

import { isIP } from 'node:net'
import { dirname, resolve } from 'node:path'
import { ApacheLogError } from '../errors'
import { splitWords } from '../words'
import { Declaration, type VirtualHostBlock } from '../hosts/declaration'
import { CONFIG_DIRECTIVES, type ConfigDirective, type Server } from './directives'
import { ConfigFiles, type Line } from './files'

interface Block {
  name: string
  where: string
  server: Server
  /** Inside a false <IfModule> or <IfDefine>. */
  skipped: boolean
  /** The block around that is not evaluated, such as <Location>. */
  unevaluated: string | undefined
}

const BUILT_IN_MODULES = ['log_config_module', 'logio_module', 'setenvif_module', 'env_module']

export function readHttpdConf ({ config, configFile }: { config?: string, configFile?: string }, serverRoot: string | undefined): Declaration {
  const reader = new Reader(serverRoot)
  if (configFile !== undefined) reader.readFile(configFile)
  if (config !== undefined) reader.readText(config)
  return reader.main
}

function fail (where: string, problem: string): never {
  throw new ApacheLogError('CONFIG', where, problem)
}

class Reader {
  readonly main = new Declaration()
  readonly #files = new ConfigFiles()
  readonly #modules = new Set(BUILT_IN_MODULES)
  readonly #defined = new Set<string>()
  /** By name in lower case. */
  readonly #values = new Map<string, string>()
  /** Where an Include is looked for, in turn. */
  #roots: string[]
  readonly #rootGiven: boolean
  #block: Block = { name: '', where: '', server: { declaration: this.main }, skipped: false, unevaluated: undefined }

  readonly #directives = new Map(Object.entries<ConfigDirective>({
    ...CONFIG_DIRECTIVES,
    define: {
      usage: 'name [value]',
      apply: (_, [name, value]) => {
        this.#defined.add(name)
        if (value !== undefined) this.#values.set(name.toLowerCase(), value)
      }
    },
    undefine: { usage: 'name', apply: (_, [name]) => this.#defined.delete(name) && this.#values.delete(name.toLowerCase()) },
    serverroot: { usage: 'folder', apply: (_, [folder]) => { this.#roots = [this.main.serverRoot = resolve(this.#roots[0]!, folder)] } },
    include: { usage: 'path', apply: (_, [pattern], where) => this.#include(pattern, where) || fail(where, `${pattern} matches no file. Correct it or serverRoot, or use IncludeOptional.`) },
    includeoptional: { usage: 'path', apply: (_, [pattern], where) => this.#include(pattern, where) }
  }))

  constructor (serverRoot: string | undefined) {
    this.#roots = [serverRoot ?? process.cwd()]
    this.#rootGiven = serverRoot !== undefined
  }

  readFile (name: string): void {
    const path = resolve(this.#roots[0]!, name)
    // Debian's tree relies on a root that is compiled into Apache: the folder of its main file.
    if (!this.#rootGiven) this.#roots.push(dirname(path))
    this.#read(this.#files.read(path, 'configFile'))
  }

  readText (text: string): void {
    this.#read(this.#files.text(text, 'config'))
  }

  #include (pattern: string, where: string): boolean {
    if (pattern.length > 4096) fail(where, 'this path is too long. Correct it.')
    const paths = this.#roots.map((root) => this.#files.expand(resolve(root, pattern), where)).find((found) => found.length > 0)
    for (const path of paths ?? []) this.#read(this.#files.read(path, where))
    return paths !== undefined
  }

  #read (lines: Iterable<Line>): void {
    const outer: Block[] = []
    for (const line of lines) {
      const [, bracket, name = ''] = /^(<\/?)?([^\s>]*)/.exec(line.value)!
      if (bracket === undefined) {
        if (!this.#block.skipped) this.#directive(line)
      } else if (bracket === '<') {
        outer.push(this.#block)
        this.#block = this.#open(name, line)
      } else if (outer.length > 0 && name.toLowerCase() === this.#block.name.toLowerCase()) {
        this.#block = outer.pop()!
      } else {
        fail(line.where, `</${name}> closes nothing. ${outer.length > 0 ? `Close the <${this.#block.name}> of ${this.#block.where} first.` : 'Remove it.'}`)
      }
    }
    if (outer.length > 0) fail(this.#block.where, `<${this.#block.name}> is never closed. Add </${this.#block.name}> in the same file.`)
  }

  #directive (given: Line): void {
    // A variable may spell the directive itself.
    const line = given.value.startsWith('${') ? { ...given, value: this.#substitute(given.value, given.where, false).trim() } : given
    const name = /^\S*/.exec(line.value)![0]
    const rest = line.value.slice(name.length).trimStart()
    if (name.toLowerCase() === 'loadmodule') this.#modules.add(splitWords(rest)[0] ?? '')
    const directive = this.#directives.get(name.toLowerCase())
    if (directive === undefined) return

    const { server, unevaluated } = this.#block
    if (unevaluated !== undefined) {
      this.main.warnings.push(new ApacheLogError('IGNORED', line.where, `${name} inside <${unevaluated}> is passed over. Move it out, and give it a condition.`))
      return
    }
    const args = this.#arguments(rest, line)
    const slots = directive.usage.split(' ')
    const least = slots.filter((slot) => /^\w/.test(slot)).length
    if (args.length < least || (args.length > slots.length && !slots.includes('...')) || args.slice(0, least).includes('')) {
      fail(line.where, `wrong arguments. Write ${name} ${directive.usage}, with quotes around any that holds a space, and no comment behind.`)
    }
    directive.apply(server, args as [string, ...string[]], line.where)
  }

  #open (name: string, line: Line): Block {
    const block = { ...this.#block, name, where: line.where }
    const kind = name.toLowerCase()
    const end = line.value.lastIndexOf('>')
    if (end < 0) fail(line.where, `<${name} lacks its closing >. Add it.`)
    if (block.skipped) return block
    const conditional = kind === 'ifmodule' || kind === 'ifdefine'
    if (!conditional && (kind !== 'virtualhost' || block.unevaluated !== undefined)) return { ...block, unevaluated: block.unevaluated ?? name }

    const args = this.#arguments(line.value.slice(name.length + 1, end), line)
    if (args.length === 0) fail(line.where, `<${name}> lacks its argument. Add it.`)
    if (conditional) {
      const [, not, subject = ''] = /^(!?) ?(.*)$/s.exec(args.join(' '))!
      const holds = kind === 'ifdefine' ? this.#defined.has(subject) : this.#modules.has(moduleName(subject))
      return { ...block, skipped: holds === (not === '!') }
    }
    if (block.server.block !== undefined) fail(line.where, '<VirtualHost> stands inside another. Close that one first.')
    const virtualHost = { addresses: args.map((text) => parseAddress(text, line.where)), aliases: [], declaration: new Declaration() }
    this.main.virtualHosts.push(virtualHost)
    return { ...block, server: { declaration: virtualHost.declaration, block: virtualHost } }
  }

  #arguments (text: string, { where, undecodable }: Line): string[] {
    if (undecodable) fail(where, 'this line is not UTF-8, and its code page cannot be known. Save the file as UTF-8.')
    return splitWords(this.#substitute(text, where, true))
  }

  #substitute (text: string, where: string, required: boolean): string {
    // With a colon it is a RewriteMap, and no variable.
    return text.replace(/\$\{([^${}:]+)\}/g, (whole, name: string) => {
      const value = this.#values.get(name.toLowerCase()) ?? (Object.hasOwn(process.env, name) ? process.env[name] : undefined)
      if (value === undefined && required) fail(where, `${whole} is not set. Set it in the environment, or with Define.`)
      this.#files.spend(value?.length ?? 0, where)
      return value ?? whole
    })
  }
}

/** <IfModule> takes a module's source file as well as its name. */
function moduleName (subject: string): string {
  return subject.replace(/^mod_(\w+)\.c$/, '$1_module').replace(/^(prefork|worker|event)\.c$/, 'mpm_$1_module')
}

function parseAddress (text: string, where: string): VirtualHostBlock['addresses'][number] {
  const [, v6, host = v6, port] = /^(?:\[(.+)\]|([^:]+))(?::(\d+|\*))?$/.exec(text) ?? []
  if (host === undefined || Number(port) > 65535) fail(where, `"${text.slice(0, 80)}" is no address. Write *:port or address:port.`)
  // A host name would need a look-up, so it stands for any address.
  const address = host === 'localhost' ? '127.0.0.1' : isIP(host) === 0 || /^[0.:]+$/.test(host) ? undefined : host
  return { address, port: port === undefined && text !== '*' ? 'main' : Number(port) || undefined }
}
