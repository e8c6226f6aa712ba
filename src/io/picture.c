/* PNG pictures of slices: one panel for each field, under its name and over its colour scale. */
#include "io/output.h"
#include "io/raster.h"

#include <ctype.h>
#include <png.h>

/* Sizes in pixels. A glyph is 3 by 5 dots. */
enum { LONG_SIDE = 720, SHORT_SIDE = 440, MARGIN = 14, DOT = 2, ADVANCE = 4 * DOT, LINE = 8 * DOT, BAR = 10 };
enum { LEAST_WIDTH = 22 * ADVANCE };

typedef struct {
  int            width, height;
  unsigned char *pixels;
} Canvas;

/* The dots of a character: an octal digit for each row, from the top. */
static int Glyph(char character)
{
  static const char known[] = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ.-+=";
  static const int  dots[]  = {075557, 026227, 071747, 071717, 055711, 074717, 074757, 071122, 075757, 075717,
                               025755, 065656, 034443, 065556, 074647, 074644, 034553, 055755, 072227, 011152,
                               055655, 044447, 057755, 065555, 025552, 065644, 025573, 065655, 034216, 072222,
                               055557, 055552, 055775, 055255, 055222, 071247, 000002, 000700, 002720, 007070};
  const char       *found   = strchr(known, toupper((unsigned char)character));

  return found ? dots[found - known] : 0;
}

static void Fill(const Canvas *canvas, int left, int top, int width, int height, const unsigned char colour[3])
{
  for (int y = top; y < top + height; y++)
    for (int x = left; x < left + width && x < canvas->width; x++)
      memcpy(&canvas->pixels[3 * (y * canvas->width + x)], colour, 3);
}

static void Write(const Canvas *canvas, int left, int top, const char text[])
{
  for (; *text; text++, left += ADVANCE)
    for (int dot = 0; dot < 15; dot++)
      if (Glyph(*text) >> (14 - dot) & 1)
        Fill(canvas, left + dot % 3 * DOT, top + dot / 3 * DOT, DOT, DOT, (unsigned char[3]){30, 30, 30});
}

static void DrawScale(const Canvas *canvas, int left, int top, int width, const ArasRaster *raster)
{
  unsigned char colour[3];
  char          label[32];

  for (int x = 0; x < width; x++) {
    ArasRasterColour(&(ArasRaster){.high = width - 1}, x, colour);
    Fill(canvas, left + x, top, 1, BAR, colour);
  }
  (void)snprintf(label, sizeof label, "%.3g", (double)raster->low);
  Write(canvas, left, top + BAR + 2 * DOT, label);
  left += width - ADVANCE * snprintf(label, sizeof label, "%.3g", (double)raster->high);
  Write(canvas, left, top + BAR + 2 * DOT, label);
}

static void DrawPanel(const Canvas *canvas, int left, int top, const char name[], const ArasRaster *raster)
{
  Write(canvas, left, top, name);
  for (int y = 0; y < raster->height; y++)
    for (int x = 0; x < raster->width; x++)
      ArasRasterColour(raster, raster->values[y * raster->width + x],
                       &canvas->pixels[3 * ((top + LINE + y) * canvas->width + left + x)]);
  DrawScale(canvas, left, top + LINE + raster->height + 3 * DOT, PetscMax(raster->width, LEAST_WIDTH), raster);
}

static PetscErrorCode Encode(const Canvas *canvas, ArasOutput output)
{
  png_image image = {
      .version = PNG_IMAGE_VERSION, .width = canvas->width, .height = canvas->height, .format = PNG_FORMAT_RGB};
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  unsigned char   *bytes;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(size, &bytes));
  PetscCheck(png_image_write_to_memory(&image, bytes, &size, 0, canvas->pixels, 0, NULL), PETSC_COMM_SELF,
             PETSC_ERR_LIB, "libpng failed: %s", image.message);
  PetscCall(ArasOutputWrite(output, bytes, size));
  PetscCall(PetscFree(bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCellsWritePNG(const ArasCellBox *box, PetscInt count, const ArasCellField fields[], ArasSlice slice,
                                 const char path[])
{
  ArasOutput output;
  PetscReal  aspect;
  int        rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(box->comm, &rank));
  PetscCall(ArasSliceAspect(box, slice, &aspect));
  PetscCall(ArasOutputOpen(box->comm, path, &output));
  const PetscReal length = fmin(LONG_SIDE, SHORT_SIDE * fmax(aspect, 1 / aspect));
  const int       width = (int)(length * fmin(1, aspect)), height = (int)(length / fmax(1, aspect));
  const int       pitch_x = PetscMax(width, LEAST_WIDTH) + MARGIN, pitch_y = height + 2 * LINE + BAR + 2 * MARGIN;
  const int       columns = aspect > 1.5 ? 1 : (int)PetscMin(count, 3), rows = ((int)count + columns - 1) / columns;
  Canvas          canvas = {.width = MARGIN + columns * pitch_x, .height = MARGIN + rows * pitch_y};

  PetscCall(PetscMalloc1(rank ? 0 : 3 * canvas.width * canvas.height, &canvas.pixels));
  if (rank == 0) Fill(&canvas, 0, 0, canvas.width, canvas.height, (unsigned char[3]){255, 255, 255});
  for (int f = 0; f < count; f++) {
    ArasRaster raster;

    PetscCall(ArasRasterCreate(box, &fields[f], slice, width, height, &raster));
    if (rank == 0)
      DrawPanel(&canvas, MARGIN + f % columns * pitch_x, MARGIN + f / columns * pitch_y, fields[f].name, &raster);
    PetscCall(PetscFree(raster.values));
  }
  if (rank == 0) PetscCall(Encode(&canvas, output));
  PetscCall(PetscFree(canvas.pixels));
  PetscCall(ArasOutputCommit(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
