// The data that is expensive to capture, and is captured only if a format or condition reads it.

/** Formats and conditions set these flags at start-up, and capture/ reads them for each request. */
export class Needs {
  /** The size of the response body, and whether the response was completed. */
  bodyBytes = false
  /** The bytes received and sent on the connection, including headers. */
  wireBytes = false
  /** High-resolution times, for durations and microseconds. */
  clock = false
  /** The wall-clock time at which the request ended. */
  endTime = false
  /** The time at which the first byte of the response was sent. */
  firstByte = false
  /** The path of the file that was sent. */
  file = false
  /** The server's own address and port on the connection. */
  localAddress = false
  /** The TLS protocol, cipher and client certificate. */
  tls = false
  /** The error that was thrown or sent, or the reason why the request was refused. */
  error = false
  /** The request's async context. */
  asyncContext = false
  /** The request's span, if the app has a tracer. */
  trace = false
  /** The request as the app's `req` serializer sees it before the app's hooks run. */
  serializedRequest = false
  /**
   * A virtual host has variables that must be set before the app reads any variable. Setting them
   * is delayed until then, which is cheaper.
   */
  variables = false
  /** A virtual host has work that cannot be delayed, so the host is chosen on arrival. */
  hostOnArrival = false
  /** Some lines are written when the request arrives. */
  immediate = false
}

export type Need = keyof Needs

/**
 * Something that a format or condition reads, and that a config line could change. It decides
 * whether an ignored config line deserves a warning.
 *
 * The values are `env:name`, `note:name`, `in:header`, `out:header`, `ssl:name`, `format:nickname`,
 * `client`, `hostname`, `ident`, `level`, `server` and `ttfb`, all in lowercase. A final `*`
 * matches any ending.
 */
export type Dependency = string
