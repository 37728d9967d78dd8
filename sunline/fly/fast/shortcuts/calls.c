/* Calls that go straight to the function that does the work. */
#ifdef SHORTCUTS

/* Whether it is `tuple.__new__(Pair, (a, b))`, as the translator builds a named tuple. */
static inline bool builds_named_tuple(PyCFunctionObject *function, PyObject *const *args) {
    return function->m_self == (PyObject *)&PyTuple_Type && !strcmp(function->m_ml->ml_name, "__new__")
        && PyType_Check(args[0]) && quick_is_named_tuple((PyTypeObject *)args[0])
        && PyTuple_CheckExact(args[1]) && Py_SIZE(args[1]) > 0;
}

PyObject *quick_call(PyObject *callable, PyObject *const *args, size_t count, PyObject *keywords) {
    PyTypeObject *type = Py_TYPE(callable);
    if (type == &PyCFunction_Type && keywords == NULL) {
        PyCFunctionObject *function = (PyCFunctionObject *)callable;
        void (*code)(void) = (void (*)(void))function->m_ml->ml_meth;
        Py_ssize_t given = PyVectorcall_NARGS(count);
        switch (function->m_ml->ml_flags) {
        case METH_O:
            if (given == 1) return ((PyCFunction)code)(function->m_self, args[0]);
            break;
        case METH_FASTCALL:
            return ((_PyCFunctionFast)code)(function->m_self, args, given);
        case METH_FASTCALL | METH_KEYWORDS:
            return ((_PyCFunctionFastWithKeywords)code)(function->m_self, args, given, NULL);
        case METH_VARARGS | METH_KEYWORDS:
            if (given == 2 && builds_named_tuple(function, args))
                return quick_named_tuple((PyTypeObject *)args[0], args[1]);
        }
    } else if (PyType_HasFeature(type, Py_TPFLAGS_HAVE_VECTORCALL)) {
        vectorcallfunc code = *(vectorcallfunc *)((char *)callable + type->tp_vectorcall_offset);
        if (code != NULL) return code(callable, args, count, keywords);
    }
    return (PyObject_Vectorcall)(callable, args, count, keywords);
}

PyObject *quick_call_method(PyObject *name, PyObject *const *args, size_t count, PyObject *keywords) {
    PyObject *method = quick_method(args[0], name);
    if (method == NULL) return (PyObject_VectorcallMethod)(name, args, count, keywords);
    Py_INCREF(method);
    PyObject *result = quick_call(method, args, PyVectorcall_NARGS(count), keywords);
    Py_DECREF(method);
    return result;
}

static inline bool has_room(PyObject *list, Py_ssize_t more) {
    return PyList_CheckExact(list) && Py_SIZE(list) + more <= ((PyListObject *)list)->allocated;
}

int quick_append(PyObject *list, PyObject *item) {
    if (!has_room(list, 1)) return (PyList_Append)(list, item);
    ((PyListObject *)list)->ob_item[Py_SIZE(list)] = Py_NewRef(item);
    Py_SET_SIZE(list, Py_SIZE(list) + 1);
    return 0;
}

PyObject *quick_extend(PyObject *list, PyObject *items) {
    if (!(PyTuple_CheckExact(items) || PyList_CheckExact(items)) || !has_room(list, Py_SIZE(items)))
        return (CPyList_Extend)(list, items);
    Py_ssize_t size = Py_SIZE(list), more = Py_SIZE(items);
    for (Py_ssize_t i = 0; i < more; i++)
        ((PyListObject *)list)->ob_item[size + i] = Py_NewRef(PySequence_Fast_ITEMS(items)[i]);
    Py_SET_SIZE(list, size + more);
    Py_RETURN_NONE;
}

PyObject *quick_next(PyObject *iterator) {
    PyObject *item = Py_TYPE(iterator)->tp_iternext(iterator);
    if (item == NULL && PyErr_Occurred() && PyErr_ExceptionMatches(PyExc_StopIteration))
        PyErr_Clear();
    return item;
}

#endif
