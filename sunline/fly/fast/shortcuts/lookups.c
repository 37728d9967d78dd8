/* Finding a key in a dict, and an attribute of an interpreted object such as a table. */
#ifdef SHORTCUTS

#define ABSENT DKIX_EMPTY
/* Only Python can tell, since it may have to call `__hash__` or `__eq__`. */
#define UNSURE DKIX_ERROR
/* A hash table up to this size has indices of one byte, and then of two. */
#define BYTE_INDICES_LOG2 7
#define SHORT_INDICES_LOG2 15
#define PERTURB_SHIFT 5
#define MEMBERS_KEPT 2048
#define GUESSES_KEPT 8192

/* -1 for a string that has yet to be hashed. */
static inline Py_hash_t hash_of_text(PyObject *text) {
    return ((PyASCIIObject *)text)->hash;
}

/* For exact strings that have been hashed. */
static inline bool is_same_text(PyObject *a, PyObject *b) {
    return a == b || (hash_of_text(a) == hash_of_text(b) && _PyUnicode_EQ(a, b));
}

/* The key's place among the entries. It probes in the order of CPython's dictobject.c. */
static CPy_NOINLINE Py_ssize_t search(PyDictKeysObject *keys, PyObject *key) {
    Py_hash_t hash = -1;
    bool is_text = PyUnicode_CheckExact(key);
    if (is_text)
        hash = hash_of_text(key);
    else if (!DK_IS_UNICODE(keys) && Py_TYPE(key)->tp_hash == PyBaseObject_Type.tp_hash)
        hash = _Py_HashPointer(key);
    if (unlikely(hash == -1 || DK_LOG_SIZE(keys) > SHORT_INDICES_LOG2)) return UNSURE;
    for (size_t slot = hash, perturb = hash;; perturb >>= PERTURB_SHIFT, slot = 5 * slot + perturb + 1) {
        slot &= DK_SIZE(keys) - 1;
        Py_ssize_t place = DK_LOG_SIZE(keys) <= BYTE_INDICES_LOG2
            ? ((int8_t *)keys->dk_indices)[slot] : ((int16_t *)keys->dk_indices)[slot];
        if (place == DKIX_EMPTY) return ABSENT;
        if (place == DKIX_DUMMY) continue;
        if (likely(DK_IS_UNICODE(keys))) {
            if (is_same_text(DK_UNICODE_ENTRIES(keys)[place].me_key, key)) return place;
        } else if (DK_ENTRIES(keys)[place].me_hash == hash) {
            return DK_ENTRIES(keys)[place].me_key == key ? place : UNSURE;
        }
    }
}

/* A key is mostly where it was last time, and trying there first reads less memory. */
static inline Py_ssize_t find(PyDictKeysObject *keys, PyObject *key) {
    static uint8_t guesses[GUESSES_KEPT];
    uint8_t *guess = &guesses[(((size_t)keys * 3 ^ (size_t)key) >> 4) % GUESSES_KEPT];
    if (likely(*guess < keys->dk_nentries && quick_entry(keys, *guess)[0] == key)) return *guess;
    Py_ssize_t place = search(keys, key);
    if (place >= 0) *guess = place;
    return place;
}

/* Whether it is sure. If so, `value` is borrowed, or NULL. `values` are those of shared keys. */
static inline Py_ALWAYS_INLINE bool look_up(PyDictKeysObject *keys, PyDictValues *values, PyObject *key, PyObject **value) {
    Py_ssize_t place = find(keys, key);
    *value = place < 0 ? NULL : values ? values->values[place] : quick_entry(keys, place)[1];
    return place != UNSURE;
}

static inline bool look_up_in(PyObject *dict, PyObject *key, PyObject **value) {
    return look_up(((PyDictObject *)dict)->ma_keys, ((PyDictObject *)dict)->ma_values, key, value);
}

PyObject *quick_dict_item(PyObject *dict, PyObject *key) {
    PyObject *value;
    bool is_plain = PyDict_CheckExact(dict) || (PyDict_Check(dict)
        && Py_TYPE(dict)->tp_as_mapping->mp_subscript == PyDict_Type.tp_as_mapping->mp_subscript);
    if (is_plain && look_up_in(dict, key, &value) && value != NULL) return Py_NewRef(value);
    return (CPyDict_GetItem)(dict, key);
}

PyObject *quick_dict_get(PyObject *dict, PyObject *key, PyObject *fallback) {
    PyObject *value;
    if (PyDict_Check(dict) && look_up_in(dict, key, &value)) return Py_NewRef(value ? value : fallback);
    return (CPyDict_Get)(dict, key, fallback);
}

int quick_dict_contains(PyObject *dict, PyObject *key) {
    PyObject *value;
    if (PyDict_Check(dict) && look_up_in(dict, key, &value)) return value != NULL;
    return (PyDict_Contains)(dict, key);
}

int quick_contains(PyObject *sequence, PyObject *item) {
    bool is_array = PyTuple_CheckExact(sequence) || PyList_CheckExact(sequence);
    if (!is_array || !PyUnicode_CheckExact(item) || hash_of_text(item) == -1)
        return (PySequence_Contains)(sequence, item);
    for (Py_ssize_t i = 0; i < Py_SIZE(sequence); i++) {
        PyObject *each = PySequence_Fast_ITEMS(sequence)[i];
        if (!PyUnicode_CheckExact(each) || hash_of_text(each) == -1)
            return (PySequence_Contains)(sequence, item);
        if (is_same_text(each, item)) return 1;
    }
    return 0;
}

/* What a class makes of a name. It holds until the class changes, which changes its version. */
typedef struct {
    unsigned int version;
    enum { ASK_PYTHON, INSTANCE_FIRST, CLASS_FIRST } order;
    PyObject *name;
    PyObject *in_class;
} Member;

static Member members[MEMBERS_KEPT];

static inline Member *place_of_member(PyTypeObject *type, PyObject *name) {
    return &members[(type->tp_version_tag * 31 + ((size_t)name >> 4)) % MEMBERS_KEPT];
}

/* Whether an attribute that is found is found in the usual way. `__getattr__` serves the rest. */
static bool finds_as_usual(PyTypeObject *type) {
    _Py_IDENTIFIER(__getattribute__);
    if (type->tp_getattro == NULL) return false;
    return type->tp_getattro == PyObject_GenericGetAttr || type == &PyModule_Type
        || _PyType_LookupId(type, &PyId___getattribute__)
            == _PyType_LookupId(&PyBaseObject_Type, &PyId___getattribute__);
}

static CPy_NOINLINE Member *learn_member(PyTypeObject *type, PyObject *name) {
    static Member unknown = {.order = ASK_PYTHON};
    if (!PyUnicode_CheckExact(name) || !PyUnicode_CHECK_INTERNED(name)) return &unknown;
    bool is_usual = finds_as_usual(type);
    PyObject *in_class = _PyType_Lookup(type, name);
    if (!PyType_HasFeature(type, Py_TPFLAGS_VALID_VERSION_TAG)) return &unknown;
    Member *member = place_of_member(type, name);
    Py_XSETREF(member->name, Py_NewRef(name));
    member->version = type->tp_version_tag;
    member->in_class = in_class;
    if (in_class == NULL || Py_TYPE(in_class)->tp_descr_set == NULL)
        member->order = is_usual ? INSTANCE_FIRST : ASK_PYTHON;
    else if (type->tp_getattro == PyObject_GenericGetAttr && Py_TYPE(in_class)->tp_descr_get)
        member->order = CLASS_FIRST;
    else
        member->order = ASK_PYTHON;
    return member;
}

static inline Member *member_of(PyTypeObject *type, PyObject *name) {
    Member *member = place_of_member(type, name);
    if (likely(member->name == name && member->version == type->tp_version_tag)) return member;
    return learn_member(type, name);
}

/* As `look_up`, among an object's own attributes. */
static inline bool look_up_own(PyObject *owner, PyObject *name, PyObject **value) {
    PyTypeObject *type = Py_TYPE(owner);
    PyObject *dict = NULL;
    if (PyType_HasFeature(type, Py_TPFLAGS_MANAGED_DICT)) {
        /* Its values, or else its dict, lie before it: see CPython's pycore_object.h. */
        PyDictValues *values = ((PyDictValues **)owner)[-4];
        if (values) return look_up(((PyHeapTypeObject *)type)->ht_cached_keys, values, name, value);
        dict = ((PyObject **)owner)[-3];
    } else if (type->tp_dictoffset > 0) {
        dict = *(PyObject **)((char *)owner + type->tp_dictoffset);
    } else if (type->tp_dictoffset < 0) {
        return false;
    }
    *value = NULL;
    return dict == NULL || look_up_in(dict, name, value);
}

PyObject *quick_attribute(PyObject *owner, PyObject *name) {
    Member *member = member_of(Py_TYPE(owner), name);
    PyObject *value;
    if (member->order == INSTANCE_FIRST && look_up_own(owner, name, &value)) {
        if (likely(value != NULL)) return Py_NewRef(value);
        if (member->in_class && !Py_TYPE(member->in_class)->tp_descr_get)
            return Py_NewRef(member->in_class);
    }
    if (member->order != CLASS_FIRST) return (PyObject_GetAttr)(owner, name);
    PyObject *descriptor = Py_NewRef(member->in_class);
    value = Py_TYPE(descriptor)->tp_descr_get(descriptor, owner, (PyObject *)Py_TYPE(owner));
    Py_DECREF(descriptor);
    return value;
}

/* The class's unbound method, borrowed. NULL, with no error, if the name may be anything else. */
PyObject *quick_method(PyObject *owner, PyObject *name) {
    Member *member = member_of(Py_TYPE(owner), name);
    PyObject *method = member->in_class, *own;
    if (member->order != INSTANCE_FIRST || method == NULL) return NULL;
    if (!PyType_HasFeature(Py_TYPE(method), Py_TPFLAGS_METHOD_DESCRIPTOR)) return NULL;
    return look_up_own(owner, name, &own) && own == NULL ? method : NULL;
}

#endif
