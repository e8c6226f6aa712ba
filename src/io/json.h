/* A JSON document, built as a tree and then printed. Nothing here is collective, and nothing needs MPI.

   Each setter takes a parent and a key. In an object it replaces the member of that key, or adds one at the end.
   In an array the key is NULL, and the value is appended. Keys and text are copied. */
#ifndef ARAS_IO_JSON_H
#define ARAS_IO_JSON_H

#include "base/compat.h"

typedef struct cJSON *ArasJson;

/* Runs the next statement for each member or element of `parent`, which may be NULL. */
#define ARAS_JSON_EACH(child, parent)                                                                                  \
  for (ArasJson(child) = ArasJsonFirst(parent); (child); (child) = ArasJsonNext(child))

/* Makes an empty object, the root of a document. */
PetscErrorCode ArasJsonCreate(ArasJson *root);

/* Frees a document; `*root` may be NULL. */
PetscErrorCode ArasJsonDestroy(ArasJson *root);

PetscErrorCode ArasJsonSetBool(ArasJson parent, const char key[], PetscBool value);
PetscErrorCode ArasJsonSetInteger(ArasJson parent, const char key[], PetscInt64 value);

/* NaN and infinity, which JSON lacks, are printed as null. */
PetscErrorCode ArasJsonSetReal(ArasJson parent, const char key[], double value);

/* Any bytes will do: those that are not UTF-8 are printed as U+FFFD. NULL is printed as null. */
PetscErrorCode ArasJsonSetText(ArasJson parent, const char key[], const char value[]);

/* Sets an array of `count` numbers. */
PetscErrorCode ArasJsonSetReals(ArasJson parent, const char key[], PetscInt count, const PetscReal values[]);

/* Sets an empty object or array.
     child  out  the new value, to be filled; the document owns it */
PetscErrorCode ArasJsonSetObject(ArasJson parent, const char key[], ArasJson *child);
PetscErrorCode ArasJsonSetArray(ArasJson parent, const char key[], ArasJson *child);

/* Sets a copy of each member of the object `source` in the object `target`. */
PetscErrorCode ArasJsonMerge(ArasJson target, ArasJson source);

/* The member of an object; NULL if there is none, or no object. */
ArasJson ArasJsonFind(ArasJson object, const char key[]);

/* The first member or element of an object or array, and the one after `node`; NULL at the end. */
ArasJson ArasJsonFirst(const struct cJSON *parent);
ArasJson ArasJsonNext(const struct cJSON *node);

/* The key of a member; NULL for NULL and for an element. */
const char *ArasJsonKey(const struct cJSON *node);

/* The value of a number; 0 for NULL and for any other node. */
double ArasJsonNumber(ArasJson node);

/* The value of a text; NULL for NULL and for any other node. */
const char *ArasJsonText(ArasJson node);

/* The document in a text, to be destroyed; NULL unless the text is one whole object. */
ArasJson ArasJsonParse(const char text[]);

/* Prints a document and a newline. The caller checks the stream for errors. */
PetscErrorCode ArasJsonPrint(ArasJson root, FILE *stream);

#endif
