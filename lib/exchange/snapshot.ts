// Copies what a serializer has returned. It is written later, and may hold the request's own
// objects, such as `request.headers`, to which the app can add a secret in the meantime.

type PlainData = Record<string, unknown>

/** Copies arrays and plain objects at any depth, also in a cycle. Other values are kept. */
export function snapshot(value: unknown): unknown {
  if (!isPlainData(value)) return value
  const root = shallowCopy(value)
  if (!hasPlainMember(root)) return root

  const copies = new Map([[value, root]])
  // This loop also visits the copies that it adds.
  for (const copy of copies.values()) {
    for (const [key, member] of Object.entries(copy)) {
      if (!isPlainData(member)) continue
      if (!copies.has(member)) copies.set(member, shallowCopy(member))
      copy[key] = copies.get(member)
    }
  }
  return root
}

/** Fastify's `query` and `params` have no constructor. A copy could lose an inherited `toJSON`. */
function isPlainData(value: unknown): value is PlainData {
  if (typeof value !== 'object' || value === null) return false
  const { constructor, toJSON } = value as { constructor: unknown; toJSON?: unknown }
  if (typeof toJSON === 'function') return false
  return constructor === Object || constructor === Array || typeof constructor !== 'function'
}

const shallowCopy = (data: PlainData): PlainData =>
  (Array.isArray(data) ? [...data] : { ...data }) as PlainData

function hasPlainMember(data: PlainData): boolean {
  for (const key in data) if (isPlainData(data[key])) return true
  return false
}
