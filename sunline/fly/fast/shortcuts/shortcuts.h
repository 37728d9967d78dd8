/* Short cuts through the calls into Python that compiled code makes most.
 *
 * Each takes the common case itself, and leaves every other, and every error, to the call that it
 * stands for. They read CPython 3.11's objects directly, so any other Python goes without them.
 * In these files, a name in brackets is the original: `(PyTuple_New)(3)`.
 */

/* These are called only on the way to an exception, so such code is kept out of the cycle's way. */
__attribute__((cold)) __typeof__(CPy_AddTraceback) CPy_AddTraceback;
__attribute__((cold)) __typeof__(CPy_AttributeError) CPy_AttributeError;
__attribute__((cold)) __typeof__(CPy_TypeError) CPy_TypeError;
__attribute__((cold)) __typeof__(CPy_TypeErrorTraceback) CPy_TypeErrorTraceback;
__attribute__((cold)) __typeof__(CPyError_OutOfMemory) CPyError_OutOfMemory;

#if PY_VERSION_HEX >> 16 == 0x030B && !defined(Py_REF_DEBUG) && !defined(Py_TRACE_REFS)
#define SHORTCUTS

#define Py_BUILD_CORE
#include <internal/pycore_dict.h>
#undef Py_BUILD_CORE

#pragma GCC visibility push(hidden)

/* reuse.c */
extern int quick_release_depth;
void quick_release(PyObject *object);
PyObject *quick_float(double value);
PyObject *quick_tuple(Py_ssize_t size);
PyObject *quick_named_tuple(PyTypeObject *type, PyObject *items);
bool quick_is_named_tuple(PyTypeObject *type);
PyObject *quick_list(Py_ssize_t size);
PyObject *quick_dict(void);
PyObject *quick_iterator(PyObject *iterable);

/* lookups.c */
PyObject *quick_dict_item(PyObject *dict, PyObject *key);
PyObject *quick_dict_get(PyObject *dict, PyObject *key, PyObject *fallback);
int quick_dict_contains(PyObject *dict, PyObject *key);
int quick_contains(PyObject *sequence, PyObject *item);
PyObject *quick_attribute(PyObject *owner, PyObject *name);
PyObject *quick_method(PyObject *owner, PyObject *name);

/* calls.c */
PyObject *quick_call(PyObject *callable, PyObject *const *args, size_t count, PyObject *keywords);
PyObject *quick_call_method(PyObject *name, PyObject *const *args, size_t count, PyObject *keywords);
PyObject *quick_extend(PyObject *list, PyObject *items);
int quick_append(PyObject *list, PyObject *item);
PyObject *quick_next(PyObject *iterator);

#pragma GCC visibility pop

/* Releases nested deeper than this go to Python, which unwinds them without recursion. */
#define QUICK_RELEASE_DEPTH 40

static inline void quick_decref(PyObject *object) {
    if (--object->ob_refcnt == 0) quick_release(object);
}

static inline void quick_xdecref(PyObject *object) {
    if (object != NULL) quick_decref(object);
}

static inline double quick_as_double(PyObject *number) {
    return likely(PyFloat_CheckExact(number)) ? PyFloat_AS_DOUBLE(number) : PyFloat_AsDouble(number);
}

static inline double quick_sqrt(double x) {
    return likely(x >= 0.0) ? __builtin_sqrt(x) : CPyFloat_Sqrt(x);
}

static inline int quick_is_true(PyObject *object) {
    if (object == Py_True) return 1;
    return object == Py_False || object == Py_None ? 0 : PyObject_IsTrue(object);
}

static inline CPyTagged quick_length(PyObject *object) {
    if (PyTuple_CheckExact(object) || PyList_CheckExact(object)) return Py_SIZE(object) << 1;
    return CPyObject_Size(object);
}

static inline PyObject *quick_list_item(PyObject *list, CPyTagged index) {
    /* A negative index is a very large one here. */
    if (likely(CPyTagged_CheckShort(index) && index >> 1 < (size_t)Py_SIZE(list)))
        return Py_NewRef(PyList_GET_ITEM(list, index >> 1));
    return CPyList_GetItem(list, index);
}

static inline Py_ssize_t quick_dict_size(PyObject *dict) {
    return likely(PyDict_Check(dict)) ? PyDict_GET_SIZE(dict) : PyDict_Size(dict);
}

static inline bool quick_owns_its_values(PyObject *dict) {
    return PyDict_CheckExact(dict) && ((PyDictObject *)dict)->ma_values == NULL;
}

/* The key and the value at a place in a dict's order. Both are NULL if it has been deleted. */
static inline PyObject **quick_entry(PyDictKeysObject *keys, Py_ssize_t place) {
    if (DK_IS_UNICODE(keys)) return &DK_UNICODE_ENTRIES(keys)[place].me_key;
    return &DK_ENTRIES(keys)[place].me_key;
}

static inline tuple_T4CIOO quick_next_item(PyObject *dict, CPyTagged offset) {
    if (unlikely(!quick_owns_its_values(dict))) return CPyDict_NextItem(dict, offset);
    PyDictKeysObject *keys = ((PyDictObject *)dict)->ma_keys;
    for (Py_ssize_t place = offset >> 1; place < keys->dk_nentries; place++) {
        PyObject **entry = quick_entry(keys, place);
        if (likely(entry[1] != NULL))
            return (tuple_T4CIOO){1, (place + 1) << 1, Py_NewRef(entry[0]), Py_NewRef(entry[1])};
    }
    return (tuple_T4CIOO){0, 0, Py_NewRef(Py_None), Py_NewRef(Py_None)};
}

/* `half` is 0 for the key, and 1 for the value. */
static inline tuple_T3CIO quick_next_half(PyObject *dict, CPyTagged offset, int half) {
    if (unlikely(!quick_owns_its_values(dict)))
        return half ? CPyDict_NextValue(dict, offset) : CPyDict_NextKey(dict, offset);
    PyDictKeysObject *keys = ((PyDictObject *)dict)->ma_keys;
    for (Py_ssize_t place = offset >> 1; place < keys->dk_nentries; place++) {
        PyObject **entry = quick_entry(keys, place);
        if (likely(entry[1] != NULL))
            return (tuple_T3CIO){1, (place + 1) << 1, Py_NewRef(entry[half])};
    }
    return (tuple_T3CIO){0, 0, Py_NewRef(Py_None)};
}

#undef Py_DECREF
#define Py_DECREF(object) quick_decref((PyObject *)(object))
#undef Py_XDECREF
#define Py_XDECREF(object) quick_xdecref((PyObject *)(object))
#undef CPy_TRASHCAN_BEGIN
#define CPy_TRASHCAN_BEGIN(object, release) \
    Py_TRASHCAN_BEGIN_CONDITION(object, ++quick_release_depth > QUICK_RELEASE_DEPTH \
                                && Py_TYPE(object)->tp_dealloc == (destructor)release)
#undef CPy_TRASHCAN_END
#define CPy_TRASHCAN_END(object) Py_TRASHCAN_END quick_release_depth--;

#define PyFloat_FromDouble(value) quick_float(value)
#define PyFloat_AsDouble(number) quick_as_double(number)
#define CPyFloat_Check(number) (likely(PyFloat_CheckExact(number)) || CPyFloat_Check(number))
#define CPyFloat_Sqrt(x) quick_sqrt(x)

#define PyTuple_New(size) quick_tuple(size)
#define PyList_New(size) quick_list(size)
#define PyList_Append(list, item) quick_append(list, item)
#define CPyList_Extend(list, items) quick_extend(list, items)
#define CPyList_GetItem(list, index) quick_list_item(list, index)
#define CPyList_GetItemShort(list, index) quick_list_item(list, index)
#define PySequence_Contains(sequence, item) quick_contains(sequence, item)

#define PyDict_New() quick_dict()
#define PyDict_Size(dict) quick_dict_size(dict)
#define PyDict_Contains(dict, key) quick_dict_contains(dict, key)
#define CPyDict_GetItem(dict, key) quick_dict_item(dict, key)
#define CPyDict_Get(dict, key, fallback) quick_dict_get(dict, key, fallback)
#define CPyDict_GetWithNone(dict, key) quick_dict_get(dict, key, Py_None)
#define CPyDict_NextItem(dict, offset) quick_next_item(dict, offset)
#define CPyDict_NextKey(dict, offset) quick_next_half(dict, offset, 0)
#define CPyDict_NextValue(dict, offset) quick_next_half(dict, offset, 1)
#define CPyDict_CheckSize(dict, size) \
    (likely(PyDict_CheckExact(dict) && PyDict_GET_SIZE(dict) == (size)) || CPyDict_CheckSize(dict, size))

#define PyObject_IsTrue(object) quick_is_true(object)
#define CPyObject_Size(object) quick_length(object)
#define PyObject_GetAttr(owner, name) quick_attribute(owner, name)
#define PyObject_GetIter(iterable) quick_iterator(iterable)
#define PyIter_Next(iterator) quick_next(iterator)
#define PyObject_Vectorcall(callable, args, count, keywords) quick_call(callable, args, count, keywords)
#define PyObject_VectorcallMethod(name, args, count, keywords) \
    quick_call_method(name, args, count, keywords)

#endif
