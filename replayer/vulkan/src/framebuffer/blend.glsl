// The advanced blend equations (OpenGL ES 3.2, section 15.1.5). Both colours are premultiplied.

float luminosity(vec3 color) {
    return dot(color, vec3(0.30, 0.59, 0.11));
}

float least(vec3 color) {
    return min(color.r, min(color.g, color.b));
}

float saturation(vec3 color) {
    return -least(-color) - least(color);
}

vec3 with_luminosity(vec3 color, vec3 model) {
    float wanted = luminosity(model);
    color += wanted - luminosity(color);
    float low = least(color), high = -least(-color);
    if (low < 0) color = wanted + (color - wanted) * wanted / (wanted - low);
    if (high > 1) color = wanted + (color - wanted) * (1 - wanted) / (high - wanted);
    return color;
}

vec3 with_saturation(vec3 color, vec3 model) {
    float own = saturation(color);
    return own > 0 ? (color - least(color)) * saturation(model) / own : vec3(0);
}

vec3 hard_light(vec3 s, vec3 d) {
    return mix(1 - 2 * (1 - s) * (1 - d), 2 * s * d, lessThanEqual(s, vec3(0.5)));
}

vec3 soft_light(vec3 s, vec3 d) {
    vec3 lift = mix(sqrt(d) - d, d * ((16 * d - 12) * d + 3), lessThanEqual(d, vec3(0.25)));
    return d + (2 * s - 1) * mix(lift, d * (1 - d), lessThanEqual(s, vec3(0.5)));
}

vec3 dodge(vec3 s, vec3 d) {
    return min(vec3(1), d / max(1 - s, 1e-9));
}

vec4 blend(vec4 source, vec4 destination) {
    vec3 s = source.a == 0 ? vec3(0) : source.rgb / source.a;
    vec3 d = destination.a == 0 ? vec3(0) : destination.rgb / destination.a;
    float both = source.a * destination.a;
    vec3 parts = vec3(both, source.a - both, destination.a - both);
    return vec4(mat3(EQUATION, s, d) * parts, parts.x + parts.y + parts.z);
}
