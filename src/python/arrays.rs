//! Arrays from Python, checked against what is expected of them, and arrays for Python.

use bytemuck::Pod;
use glam::{DMat4, DQuat, DVec3};
use numpy::{Element, PyArray1, PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

use super::dlpack;
use super::errors::invalid;
use crate::ObjectProperties;

/// Stands for a length that may be any.
pub(super) const ANY: usize = usize::MAX;

/// Anything that NumPy takes, or a DLPack tensor.
pub(super) struct Given<'py> {
    name: &'static str,
    array: Bound<'py, PyUntypedArray>,
}

fn spelled(shape: &[usize]) -> String {
    let lengths = shape.iter().map(|&it| if it == ANY { "N".to_owned() } else { it.to_string() });
    format!("({})", lengths.collect::<Vec<_>>().join(", "))
}

/// The index of `own` among `shapes`.
pub(super) fn shape_among(name: &str, own: &[usize], shapes: &[&[usize]]) -> PyResult<usize> {
    let fits = |shape: &&[usize]| {
        shape.len() == own.len() && shape.iter().zip(own).all(|(a, b)| *a == ANY || a == b)
    };
    shapes.iter().position(fits).ok_or_else(|| {
        let expected = shapes.iter().map(|it| spelled(it)).collect::<Vec<_>>().join(" or ");
        invalid(format!("`{name}` must have the shape {expected}, not {}", spelled(own)))
    })
}

impl<'py> Given<'py> {
    pub fn new(name: &'static str, value: &Bound<'py, PyAny>) -> PyResult<Self> {
        let (py, is_tensor) =
            (value.py(), !value.is_instance_of::<PyUntypedArray>() && value.hasattr("__dlpack__")?);
        let numpy = py.import("numpy")?;
        let convert = || match is_tensor {
            true if dlpack::device_of(value)?.is_some_and(|it| it.0 != dlpack::CPU) => numpy
                .call_method("from_dlpack", (value,), Some(&[("device", "cpu")].into_py_dict(py)?)),
            true => numpy.call_method1("from_dlpack", (value,)),
            false => numpy.call_method1("asarray", (value,)),
        };
        let array = convert().map_err(|error| invalid(format!("`{name}` is no array: {error}")))?;
        Ok(Self { name, array: array.cast_into()? })
    }

    pub fn shape(&self) -> &[usize] {
        self.array.shape()
    }

    /// With a further axis in front.
    pub fn as_one_row(&self) -> PyResult<Bound<'py, PyAny>> {
        self.array.get_item(self.array.py().None())
    }

    /// The index of the one among `shapes` that it has.
    pub fn shape_among(&self, shapes: &[&[usize]]) -> PyResult<usize> {
        shape_among(self.name, self.array.shape(), shapes)
    }

    /// Its values in C order, if NumPy casts them to `T` by the rule `casting`.
    fn values<T: Element + Copy>(&self, casting: &str, expected: &str) -> PyResult<Vec<T>> {
        let py = self.array.py();
        let options = [("order", "C"), ("casting", casting)].into_py_dict(py)?;
        options.set_item("copy", false)?;
        let cast = self.array.call_method("astype", (T::get_dtype(py),), Some(&options));
        let cast = cast.map_err(|_| {
            invalid(format!("`{}` must hold {expected}, not {}", self.name, self.array.dtype()))
        })?;
        cast.cast_into::<PyArrayDyn<T>>()?.to_vec().map_err(invalid)
    }

    pub fn numbers<T: Element + Copy>(&self) -> PyResult<Vec<T>> {
        self.values("same_kind", "real numbers")
    }

    pub fn bytes(&self) -> PyResult<Vec<u8>> {
        self.values("no", "uint8")
    }

    pub fn indices(&self) -> PyResult<Vec<u32>> {
        let fit = |index| {
            u32::try_from(index)
                .map_err(|_| invalid(format!("`{}` holds the index {index}", self.name)))
        };
        self.values::<i64>("same_kind", "integers")?.into_iter().map(fit).collect()
    }
}

/// The numbers of an array of a fixed `shape`, which has `N` of them.
pub(super) fn fixed<const N: usize>(
    name: &'static str,
    value: &Bound<PyAny>,
    shape: &[usize],
) -> PyResult<[f64; N]> {
    let given = Given::new(name, value)?;
    given.shape_among(&[shape])?;
    given.numbers()?.try_into().map_err(|_| invalid(format!("`{name}` must hold {N} numbers")))
}

/// An array of rows of `N` floats, as vectors.
pub(super) fn rows<const N: usize, T: From<[f32; N]>>(
    name: &'static str,
    value: &Bound<PyAny>,
) -> PyResult<Vec<T>> {
    let given = Given::new(name, value)?;
    given.shape_among(&[&[ANY, N]])?;
    Ok(given.numbers()?.as_chunks().0.iter().map(|&row| row.into()).collect())
}

/// So many poses: positions, those with quaternions, or matrices.
pub(super) fn poses(value: &Bound<PyAny>, count: usize) -> PyResult<Vec<ObjectProperties>> {
    let given = Given::new("poses", value)?;
    let length = [3, 7, 16][given.shape_among(&[&[count, 3], &[count, 7], &[count, 4, 4]])?];
    let pose = |(number, row): (usize, &[f64])| {
        let (position, turn, scale) = match length {
            3 => (DVec3::from_slice(row), None, None),
            7 => (DVec3::from_slice(row), Some(DQuat::from_slice(&row[3..])), None),
            _ => {
                let matrix = DMat4::from_cols_slice(row).transpose();
                let (scale, turn, position) = matrix.to_scale_rotation_translation();
                let again =
                    DMat4::from_scale_rotation_translation(scale, turn.normalize(), position);
                if !again.abs_diff_eq(matrix, 1e-3 * scale.abs().max_element().min(1.0)) {
                    return Err(invalid(format!(
                        "pose {number} is not a scale, a rotation and a translation, with [0, 0, 0, 1] as its last row"
                    )));
                }
                (position, Some(turn), Some(scale))
            }
        };
        let mut pose = ObjectProperties { position: Some(position), scale, ..Default::default() };
        match turn {
            Some(turn) if turn.length().is_normal() => pose.set_quaternion(turn),
            Some(_) => {
                return Err(invalid(format!("the quaternion of pose {number} has no direction")));
            }
            None => {}
        }
        Ok(pose)
    };
    given.numbers()?.chunks(length).enumerate().map(pose).collect()
}

/// Hands `values` to NumPy as elements of `T`, without a copy where their layout allows.
pub(super) fn array_of<'py, T: Element + Pod>(
    py: Python<'py>,
    values: Vec<impl Pod>,
    shape: &[usize],
) -> PyResult<Bound<'py, PyAny>> {
    let flat = bytemuck::try_cast_vec(values)
        .unwrap_or_else(|(_, values)| bytemuck::pod_collect_to_vec(&values));
    Ok(PyArray1::<T>::from_vec(py, flat).reshape(shape)?.into_any())
}
