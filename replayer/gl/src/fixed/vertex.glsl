#version 120
// The pieces of fixed-function vertex processing. A generated `main` calls those that are enabled.

// The place in a pixel rectangle.
varying vec2 pixel;

// One face's colours while the lights are added up.
struct Lit {
    gl_MaterialParameters material;
    vec3 normal;
    vec3 primary;
    vec3 secondary;
};

vec4 eye_position(vec4 vertex) {
    return gl_ModelViewMatrix * vertex;
}

Lit unlit(gl_MaterialParameters material, vec3 normal) {
    vec4 scene = material.emission + material.ambient * gl_LightModel.ambient;
    return Lit(material, normal, scene.rgb, vec3(0.0));
}

// GL 4.6 compatibility profile, section 12.2.1.1.
void add_light(inout Lit lit, gl_LightSourceParameters light, bool is_near, bool is_spot,
               vec3 eye, vec3 to_viewer) {
    vec3 to_light = light.position.xyz;
    float strength = 1.0;
    if (is_near) {
        to_light = to_light / light.position.w - eye;
        float far = length(to_light);
        strength /= light.constantAttenuation
            + far * (light.linearAttenuation + far * light.quadraticAttenuation);
    }
    to_light = normalize(to_light);
    if (is_spot) {
        float cosine = dot(-to_light, normalize(light.spotDirection));
        strength *= cosine < light.spotCosCutoff ? 0.0 : pow(max(cosine, 1e-20), light.spotExponent);
    }
    float facing = max(dot(lit.normal, to_light), 0.0);
    vec4 matte = light.ambient * lit.material.ambient + facing * light.diffuse * lit.material.diffuse;
    lit.primary += strength * matte.rgb;
    if (facing > 0.0) {
        float mirrored = max(dot(lit.normal, normalize(to_light + to_viewer)), 1e-20);
        vec4 glossy = pow(mirrored, lit.material.shininess) * light.specular * lit.material.specular;
        lit.secondary += strength * glossy.rgb;
    }
}

vec3 reflection_map(vec4 eye, vec3 normal) {
    return reflect(normalize(eye.xyz), normal);
}

vec3 sphere_map(vec4 eye, vec3 normal) {
    vec3 ray = reflection_map(eye, normal);
    return ray / (2.0 * length(ray + vec3(0.0, 0.0, 1.0))) + 0.5;
}

// Drivers take the distance along the view direction.
float attenuated_size(vec4 eye) {
    float far = abs(eye.z);
    float divisor = gl_Point.distanceConstantAttenuation
        + far * (gl_Point.distanceLinearAttenuation + far * gl_Point.distanceQuadraticAttenuation);
    return clamp(gl_Point.size * inversesqrt(divisor), gl_Point.sizeMin, gl_Point.sizeMax);
}
