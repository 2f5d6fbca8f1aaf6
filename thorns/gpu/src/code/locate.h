/* Finds a thread's point. A group has a tile, and the tiles go along x, along y within a strip, along z, and then to
   the next strip. So the planes that stencils share are still in the cache. */
int tile = (int)given.first_group + GROUP;
const int tile_x = tile % (int)given.tiles[0];
tile /= (int)given.tiles[0];
const int within_strip = tile % (int)given.tiles[1];
tile /= (int)given.tiles[1];
const int tile_z = tile % (int)given.tiles[2];
const int tile_y = tile / (int)given.tiles[2] * (int)given.tiles[1] + within_strip;
const int bits_x = (int)given.tile_bits[0], bits_y = (int)given.tile_bits[1], bits_z = (int)given.tile_bits[2];
const int i = (tile_x << bits_x) + (THREAD & ((1 << bits_x) - 1));
const int j = (tile_y << bits_y) + (THREAD >> bits_x & ((1 << bits_y) - 1));
const int k = (tile_z << bits_z) + (THREAD >> (bits_x + bits_y));
if (i >= (int)given.extent[0] || j >= (int)given.extent[1] || k >= (int)given.extent[2]) return;
/* These count from the first ghost point. */
const int x = (int)given.corner[0] + i, y = (int)given.corner[1] + j, z = (int)given.corner[2] + k;
const int row = z * (int)given.rows + y;
