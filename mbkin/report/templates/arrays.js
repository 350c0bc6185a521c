const ARRAY_TYPES = { f4: Float32Array, f8: Float64Array, u1: Uint8Array, u2: Uint16Array, u4: Uint32Array };

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** A flat typed array, from the packed form that plotly.js also reads. */
function unpack({ dtype, bdata }) {
  return new ARRAY_TYPES[dtype](bytesOf(bdata).buffer);
}
