/* A cycle frees as many floats, tuples, lists and dicts as it makes, so they are kept for the next.
 *
 * A spare has no references, holds none, and is hidden from the garbage collector. In use it is an
 * ordinary object, which Python may free in its own way. Spares come to under 1 MB.
 */
#ifdef SHORTCUTS

#define SPARES 128
#define SPARE_FLOATS 2048
#define LONGEST_TUPLE 16
#define LONGEST_LIST 64
#define LARGEST_DICT_LOG2 6

typedef struct {
    int count;
    PyObject *objects[SPARES];
} Spares;

static Spares tuples[LONGEST_TUPLE + 1], lists, dicts, iterators;
static PyObject *floats[SPARE_FLOATS];
static int float_count;
int quick_release_depth;

static inline PyObject *take(Spares *spares) {
    PyObject *object = spares->objects[--spares->count];
    Py_SET_REFCNT(object, 1);
    return object;
}

/* Ask only once it is empty: releasing its items may have used up the room. */
static inline bool kept(Spares *spares, PyObject *object) {
    if (spares->count == SPARES) return false;
    spares->objects[spares->count++] = object;
    return true;
}

static inline bool kept_as_a_float(PyObject *object) {
    if (!PyFloat_CheckExact(object) || float_count == SPARE_FLOATS) return false;
    floats[float_count++] = object;
    return true;
}

static inline void clear(PyObject **place) {
    PyObject *object = *place;
    *place = NULL;
    if (object != NULL && --object->ob_refcnt == 0 && !kept_as_a_float(object))
        quick_release(object);
}

PyObject *quick_float(double value) {
    if (unlikely(float_count == 0)) return (PyFloat_FromDouble)(value);
    PyObject *number = floats[--float_count];
    Py_SET_REFCNT(number, 1);
    ((PyFloatObject *)number)->ob_fval = value;
    return number;
}

PyObject *quick_tuple(Py_ssize_t size) {
    if ((size_t)size > LONGEST_TUPLE || tuples[size].count == 0) return (PyTuple_New)(size);
    PyObject *tuple = take(&tuples[size]);
    PyObject_GC_Track(tuple);
    return tuple;
}

/* Its instances are laid out, and freed, just as tuples are. A struct sequence has members. */
bool quick_is_named_tuple(PyTypeObject *type) {
    return type->tp_base == &PyTuple_Type && type->tp_basicsize == PyTuple_Type.tp_basicsize
        && PyType_HasFeature(type, Py_TPFLAGS_HEAPTYPE) && PyType_IS_GC(type)
        && PyType_HasFeature(type, Py_TPFLAGS_BASETYPE) && type->tp_dictoffset == 0
        && type->tp_finalize == NULL && (type->tp_members == NULL || type->tp_members->name == NULL);
}

/* `items` is a tuple, and not an empty one. */
PyObject *quick_named_tuple(PyTypeObject *type, PyObject *items) {
    PyObject *tuple = quick_tuple(Py_SIZE(items));
    if (tuple == NULL) return NULL;
    Py_SET_TYPE(tuple, (PyTypeObject *)Py_NewRef(type));
    for (Py_ssize_t i = 0; i < Py_SIZE(items); i++)
        PyTuple_SET_ITEM(tuple, i, Py_NewRef(PyTuple_GET_ITEM(items, i)));
    return tuple;
}

static void release_tuple(PyObject *tuple) {
    PyTypeObject *type = Py_TYPE(tuple);
    PyObject_GC_UnTrack(tuple);
    for (Py_ssize_t i = Py_SIZE(tuple); i-- > 0;) clear(&((PyTupleObject *)tuple)->ob_item[i]);
    Py_SET_TYPE(tuple, &PyTuple_Type);
    if (!kept(&tuples[Py_SIZE(tuple)], tuple)) PyObject_GC_Del(tuple);
    if (type != &PyTuple_Type) Py_DECREF(type);
}

/* A spare list keeps its room for items. */
PyObject *quick_list(Py_ssize_t size) {
    if (lists.count == 0) return (PyList_New)(size);
    if ((size_t)size > (size_t)((PyListObject *)lists.objects[lists.count - 1])->allocated)
        return (PyList_New)(size);
    PyObject *list = take(&lists);
    for (Py_ssize_t i = 0; i < size; i++) ((PyListObject *)list)->ob_item[i] = NULL;
    Py_SET_SIZE(list, size);
    PyObject_GC_Track(list);
    return list;
}

static void release_list(PyObject *list) {
    PyObject_GC_UnTrack(list);
    for (Py_ssize_t i = Py_SIZE(list); i-- > 0;) clear(&((PyListObject *)list)->ob_item[i]);
    Py_SET_SIZE(list, 0);
    if (!kept(&lists, list)) _Py_Dealloc(list);
}

/* A spare dict keeps its hash table. Like a new one, it is tracked once it holds a container. */
PyObject *quick_dict(void) {
    return dicts.count ? take(&dicts) : (PyDict_New)();
}

static bool is_small_dict_of_names(PyObject *object) {
    if (!quick_owns_its_values(object)) return false;
    PyDictKeysObject *keys = ((PyDictObject *)object)->ma_keys;
    return DK_IS_UNICODE(keys) && DK_LOG_SIZE(keys) <= LARGEST_DICT_LOG2;
}

static void release_dict(PyObject *dict) {
    PyDictKeysObject *keys = ((PyDictObject *)dict)->ma_keys;
    PyObject_GC_UnTrack(dict);
    /* Dicts that have never held anything share one table. */
    if (keys->dk_refcnt == 1) {
        for (Py_ssize_t place = 0; place < keys->dk_nentries; place++) {
            PyObject **entry = quick_entry(keys, place);
            clear(&entry[0]);
            clear(&entry[1]);
        }
        memset(keys->dk_indices, DKIX_EMPTY, (size_t)1 << keys->dk_log2_index_bytes);
        keys->dk_usable = 2 * DK_SIZE(keys) / 3;
        keys->dk_nentries = keys->dk_version = 0;
        ((PyDictObject *)dict)->ma_used = 0;
    }
    if (!kept(&dicts, dict)) _Py_Dealloc(dict);
}

/* Over a tuple or a list. It lasts only for a loop, so the collector need not know of it. */
typedef struct {
    PyObject_HEAD
    PyObject *items;
    Py_ssize_t place;
} Iterator;

static PyObject *next_item(PyObject *self) {
    Iterator *iterator = (Iterator *)self;
    PyObject *items = iterator->items;
    if (items != NULL && iterator->place < Py_SIZE(items))
        return Py_NewRef(PySequence_Fast_ITEMS(items)[iterator->place++]);
    clear(&iterator->items);
    return NULL;
}

static void release_iterator(PyObject *iterator) {
    clear(&((Iterator *)iterator)->items);
    if (!kept(&iterators, iterator)) PyObject_Free(iterator);
}

static PyTypeObject iterator_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "iterator",
    .tp_basicsize = sizeof(Iterator),
    .tp_dealloc = release_iterator,
    .tp_iter = PyObject_SelfIter,
    .tp_iternext = next_item,
};

PyObject *quick_iterator(PyObject *iterable) {
    bool is_tuple = PyTuple_Check(iterable) && Py_TYPE(iterable)->tp_iter == PyTuple_Type.tp_iter;
    if (!is_tuple && !PyList_CheckExact(iterable)) return (PyObject_GetIter)(iterable);
    Iterator *iterator;
    if (likely(iterators.count > 0))
        iterator = (Iterator *)take(&iterators);
    else if (PyType_Ready(&iterator_type) < 0 || !(iterator = PyObject_New(Iterator, &iterator_type)))
        return NULL;
    iterator->items = Py_NewRef(iterable);
    iterator->place = 0;
    return (PyObject *)iterator;
}

static inline destructor destructor_of(PyObject *object) {
    PyTypeObject *type = Py_TYPE(object);
    if (PyTuple_Check(object)) {
        bool is_short = 0 < Py_SIZE(object) && Py_SIZE(object) <= LONGEST_TUPLE;
        if (is_short && (type == &PyTuple_Type || quick_is_named_tuple(type))) return release_tuple;
    } else if (type == &PyList_Type) {
        if (((PyListObject *)object)->allocated <= LONGEST_LIST) return release_list;
    } else if (is_small_dict_of_names(object)) {
        return release_dict;
    }
    return NULL;
}

/* For an object whose last reference has gone. */
void quick_release(PyObject *object) {
    if (kept_as_a_float(object)) return;
    destructor release = destructor_of(object);
    if (release == NULL || quick_release_depth > QUICK_RELEASE_DEPTH) {
        Py_TYPE(object)->tp_dealloc(object);
        return;
    }
    quick_release_depth++;
    release(object);
    quick_release_depth--;
}

#endif
