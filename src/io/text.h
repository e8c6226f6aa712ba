/* A text file as lines of UTF-8, however it was saved: plain or gzipped, with or without a byte-order mark, in UTF-16
   or UTF-32, with LF, CRLF or CR, with or without a last newline.

   Every rank reads for itself. A fault is recorded where it is found and ends the lines of that rank; ArasTextClose()
   raises it on all ranks as "path:line: message". So a parser returns early, frees what it holds, and closes:

     PetscCall(ArasTextOpen(comm, path, &text));
     while ((line = ArasTextNextLine(text)))
       if (!ArasTextReal(text, &line, &value)) break;
     PetscCall(ArasTextClose(&text));

   Functions are not collective unless they say so. */
#ifndef ARAS_IO_TEXT_H
#define ARAS_IO_TEXT_H

#include "io/number.h"
#include "io/source.h"

typedef struct ArasTextData *ArasText;

/* Raises an error, with nothing left to close, if a rank cannot read the file. Collective. */
PetscErrorCode ArasTextOpen(MPI_Comm comm, const char path[], ArasText *text);

/* The same on a source that was just opened. The text takes it over. */
PetscErrorCode ArasTextFromSource(const ArasSource *source, ArasText *text);

/* Frees the text and gives the source back, still open. */
PetscErrorCode ArasTextToSource(ArasText *text, ArasSource *source);

/* Frees the text, and then raises the fault of the lowest rank that has one. Collective. */
PetscErrorCode ArasTextClose(ArasText *text);

/* Has the no-break spaces and typographic minus signs of pasted text read as their ASCII forms. For files of
   numbers. */
void ArasTextUsePlainSigns(ArasText text);

/* The next line without its line end, valid until the next call. NULL at the end or after a fault. */
const char *ArasTextNextLine(ArasText text);

/* The number, from 1, of the line last returned. */
PetscInt64 ArasTextLineNumber(ArasText text);

/* Whether the line last returned ended with the file rather than with a newline. */
bool ArasTextLineIsOpen(ArasText text);

/* The next lines, as far as they are buffered, without consuming them; at first, at least some kilobytes. */
const char *ArasTextPeek(ArasText text);

/* The file under the text: its path, communicator, size and fault. */
ArasSource *ArasTextSource(ArasText text);

/* Records a fault at the line last returned, or at a given line (0 for none). The first one stays. Return false. */
bool ArasTextFail(ArasText text, const char format[], ...) ARAS_PRINTF(2);
bool ArasTextFailAt(ArasText text, PetscInt64 line, const char format[], ...) ARAS_PRINTF(3);

/* Records that `word` is no finite number, and why (NaN, a decimal comma, ...). Returns false. */
bool ArasTextFailNumber(ArasText text, const char word[]);

/* Whether this rank has a fault. */
bool ArasTextFailed(ArasText text);

/* Parses the next blank-delimited word of a line as a finite number and moves the cursor past it. Otherwise records
   the fault and returns false. */
bool ArasTextReal(ArasText text, const char **cursor, double *value);

/* Divides the remaining lines into one run for each rank, in rank order; all ranks must stand at the same line. Until
   ArasTextJoin(), ArasTextNextLine() gives the rank's own run, and line numbers count from the start of that run. */
PetscErrorCode ArasTextSplit(ArasText text);

/* Ends the split, once each rank has read its run or met a fault. All ranks then have the same fault, with its true
   line, and stand at the last line. Collective.
     lines_before  out  what to add to a line number noted during the split; may be NULL */
PetscErrorCode ArasTextJoin(ArasText text, PetscInt64 *lines_before);

#endif
